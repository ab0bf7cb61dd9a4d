"""All of a study's scenarios in one figure: their errors, and their variable selection."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import (
    GREY,
    TWO_COLUMNS,
    Series,
    add_legend,
    log_scale,
    new_figure,
    panels,
    shortened,
)
from pcsrrr_sim.study.report.arrangement import in_order, levels_of, split
from pcsrrr_sim.study.report.figures.parts import caption, estimates_of, series_of, spec_of
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View


def nested_loops(view: View) -> Iterator[FigureSpec]:
    """Yield a nested-loop plot of each metric, which shows all scenarios on one axis."""
    if not view.results.varying:
        return
    for measure in view.plotted:
        yield nested_loop(view, view.outcomes, measure)


def nested_loop(view: View, outcomes: Sequence[Outcome], measure: str) -> FigureSpec:
    """Draw every scenario in a row, above a staircase for each factor (Rücker and Schwarzer)."""
    factors = [f for f in view.results.factors if len(split(outcomes, [f])) > 1]
    outcomes, methods, names = in_order(outcomes, factors), view.results.methods, view.names(True)
    means = np.array([[each.estimate(measure, m).value for each in outcomes] for m in methods])
    stairs = {}
    for factor in factors:
        levels = list(split(outcomes, [factor]))
        label = f"{names.factor(factor)}: {', '.join(names.level(*each[0]) for each in levels)}"
        stairs[label] = np.array([levels.index(levels_of(each, [factor])) for each in outcomes])
    data = estimates_of(view, outcomes, [measure])
    draw = partial(_draw_loop, means, stairs, names.metric(measure), series_of(view))
    text = f"Nested-loop plot of all {len(outcomes)} scenarios. The grey steps say which is which"
    return spec_of(view, "nested-loop", caption(view, text), draw, data, measure)


def selection(view: View) -> Iterator[FigureSpec]:
    """Yield a plot of TPR against TNR, with a point for each method and scenario."""
    methods, rates = view.results.methods, ("tnr", "tpr")
    if view.options.metric and not set(rates) <= set(view.measures):
        return
    found = [[[o.estimate(rate, m) for o in view.outcomes] for m in methods] for rate in rates]
    values = np.array([[[(e.value, e.se) for e in row] for row in each] for each in found])
    if not np.isnan(values[..., 0]).all():
        data = estimates_of(view, view.outcomes, rates)
        draw = partial(_draw_selection, values, series_of(view), view.figure_width)
        text = "Selection in each scenario, with standard errors. The upper right is best"
        yield spec_of(view, "selection", caption(view, text), draw, data)


def _draw_loop(
    means: Floats, stairs: dict[str, Floats], metric: str, methods: list[Series]
) -> Figure:
    at = np.arange(means.shape[1] + 1)
    figure = new_figure(TWO_COLUMNS, 2.9 + 0.4 * len(stairs))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.7, 0.4 * len(stairs)])
    for method, values in zip(methods, means, strict=True):
        top.plot(at.repeat(2)[1:-1], values.repeat(2), color=method.colour, linestyle=method.dashes)
        top.plot(at[:-1] + 0.5, values, linestyle="", markersize=3, **method.look)
    log_scale(top, "y", means)
    top.set(ylabel=shortened(metric, 50), xticks=[])
    for k, (label, steps) in enumerate(stairs.items()):
        bottom.plot(at.repeat(2)[1:-1], (0.45 * steps / steps.max() - k).repeat(2), color=GREY)
        bottom.text(0, 0.53 - k, shortened(label, 110), size=7)
    bottom.set(ylim=(0.9 - len(stairs), 0.9))
    bottom.set_axis_off()
    add_legend(figure, methods, lines=True)
    return figure


def _draw_selection(values: Floats, methods: list[Series], width: float) -> Figure:
    figure, (ax,) = panels(1, width, 2.3)
    for k, method in enumerate(methods):
        (x, x_error), (y, y_error) = values[0, k].T, values[1, k].T
        ax.hlines(y, x - x_error, x + x_error, method.colour, linewidth=0.5)
        ax.vlines(x, y - y_error, y + y_error, method.colour, linewidth=0.5)
        ax.plot(x, y, linestyle="", alpha=0.85, **method.look)
    ax.set(
        xlabel="TNR: share of inactive predictors left out", ylabel="TPR: share of true ones found"
    )
    add_legend(figure, methods)
    return figure
