"""All of a study's scenarios in one figure: their errors, and their variable selection."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.report.arrangement import in_order, levels_of, split
from pcsrrr_sim.report.figures.parts import caption, data_of, file_name, with_interval
from pcsrrr_sim.report.figures.picture import Sketch
from pcsrrr_sim.report.figures.theme import (
    GREY,
    TWO_COLUMNS,
    add_legend,
    dashes,
    log_scale,
    look,
    panels,
    shortened,
)
from pcsrrr_sim.report.summary import Outcome
from pcsrrr_sim.report.view import View


def nested_loops(view: View) -> Iterator[Sketch]:
    for measure in view.plotted * bool(view.results.varying):
        yield nested_loop(view, file_name(view, "nested-loop", measure, 1), view.outcomes, measure)


def nested_loop(view: View, name: str, outcomes: Sequence[Outcome], measure: str) -> Sketch:
    """Draw every scenario in a row, above a staircase for each factor (Rücker and Schwarzer)."""
    factors = [f for f in view.results.factors if len(split(outcomes, [f])) > 1]
    outcomes, methods, names = in_order(outcomes, factors), view.results.methods, view.names(True)
    means = np.array([[each.estimate(measure, m).mean for each in outcomes] for m in methods])
    stairs = {}
    for factor in factors:
        levels = list(split(outcomes, [factor]))
        label = f"{names.factor(factor)}: {', '.join(names.level(*each[0]) for each in levels)}"
        stairs[label] = np.array([levels.index(levels_of(each, [factor])) for each in outcomes])
    data = data_of(
        (each, {"method": m, "metric": measure} | with_interval(each.estimate(measure, m)))
        for each in outcomes
        for m in methods
    )
    draw = partial(_draw_loop, means, stairs, names.metric(measure), [*map(names.method, methods)])
    text = f"Nested-loop plot of all {len(outcomes)} scenarios. The grey steps say which is which"
    return Sketch(name, caption(view, text), draw, data)


def selection(view: View) -> Iterator[Sketch]:
    methods, rates = view.results.methods, ("tnr", "tpr")
    if view.options.measures and not set(rates) <= set(view.measures):
        return
    found = [[[o.estimate(rate, m) for o in view.outcomes] for m in methods] for rate in rates]
    values = np.array([[[(e.mean, e.se) for e in row] for row in each] for each in found])
    if not np.isnan(values[..., 0]).all():
        data = data_of(
            (each, {"method": m, "metric": rate} | with_interval(each.estimate(rate, m)))
            for each in view.outcomes
            for m in methods
            for rate in rates
        )
        labels = [*map(view.names(True).method, methods)]
        draw = partial(_draw_selection, values, labels, view.options.figure_width)
        text = "Selection in each scenario, with standard errors. The upper right is best"
        yield Sketch(f"{view.results.name}-selection", caption(view, text), draw, data)


def _draw_loop(means: Floats, stairs: dict[str, Floats], metric: str, methods: list[str]) -> Figure:
    at = np.arange(means.shape[1] + 1)
    figure = Figure((TWO_COLUMNS, 2.9 + 0.4 * len(stairs)), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.7, 0.4 * len(stairs)])
    for k, values in enumerate(means):
        top.plot(at.repeat(2)[1:-1], values.repeat(2), color=look(k)["color"], linestyle=dashes(k))
        top.plot(at[:-1] + 0.5, values, linestyle="", markersize=3, **look(k))
    log_scale(top, "y", means)
    top.set(ylabel=shortened(metric, 50), xticks=[])
    for k, (label, steps) in enumerate(stairs.items()):
        bottom.plot(at.repeat(2)[1:-1], (0.45 * steps / steps.max() - k).repeat(2), color=GREY)
        bottom.text(0, 0.53 - k, shortened(label, 110), size=7)
    bottom.set(ylim=(0.9 - len(stairs), 0.9))
    bottom.set_axis_off()
    add_legend(figure, methods, lines=True)
    return figure


def _draw_selection(values: Floats, methods: list[str], width: float) -> Figure:
    figure, (ax,) = panels(1, width, 2.3)
    for k in range(len(methods)):
        (x, x_error), (y, y_error) = values[0, k].T, values[1, k].T
        ax.hlines(y, x - x_error, x + x_error, look(k)["color"], linewidth=0.5)
        ax.vlines(x, y - y_error, y + y_error, look(k)["color"], linewidth=0.5)
        ax.plot(x, y, linestyle="", alpha=0.85, **look(k))
    ax.set(xlabel="TNR: share of idle predictors left out", ylabel="TPR: share of true ones found")
    add_legend(figure, methods)
    return figure
