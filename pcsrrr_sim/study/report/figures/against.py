"""Metrics against a factor, with Monte Carlo intervals: one metric, or a whole study at once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import (
    GREY,
    LEAST_PANEL,
    TWO_COLUMNS,
    Series,
    add_legend,
    log_scale,
    new_figure,
    panels,
    ratio_scale,
    shortened,
)
from pcsrrr_sim.render.table import level_order
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.figures.parts import (
    caption,
    chunks,
    data_of,
    estimates_of,
    series_of,
    spec_of,
    with_interval,
)
from pcsrrr_sim.study.report.notation import Levels, in_order, levels_of, split
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View

PANEL_ROWS = 3  # in one figure, or one panel more
JITTER = 0.12  # of the least distance between levels, over which the methods are spread
UPRIGHT_TICKS = 36  # characters in all, up to which the levels' names are not slanted
LOGARITHMIC_FROM = 12  # the ratio of the largest level to the smallest


class Panel(NamedTuple):
    """The estimates that one panel shows."""

    title: str
    levels: list[int]  # which of the axis's it has
    estimates: Floats  # (methods, levels, 3): each value, and the ends of its interval


class Plotted(NamedTuple):
    """What is plotted of each method."""

    kind: str
    axis: str
    text: str  # that begins the caption
    estimate: Callable[[Outcome, str], Estimate]
    reference: str | None = None  # of a ratio


def against(view: View) -> Iterator[FigureSpec]:
    """Yield plots of each metric against a factor."""
    for measure in view.plotted:
        kind = "error" if measure == view.error else "means"
        text = f"The {view.options.summary} {view.names().metric(measure)}"
        plotted = Plotted(kind, view.names(True).metric(measure), text, partial(_own, measure))
        yield from _figures(view, measure, plotted)


def ratios_against(view: View, reference: str) -> Iterator[FigureSpec]:
    """Yield plots of each method's ratio to the reference against a factor."""
    names, plain = view.names(True), view.names()
    for measure in view.plotted:
        axis = f"Ratio to {names.method(reference)}"
        text = (
            f"Each method's {view.options.summary} {plain.metric(measure)} over that of "
            f"{plain.method(reference)}"
        )
        estimate = partial(_ratio, measure, reference)
        yield from _figures(view, measure, Plotted("ratio", axis, text, estimate, reference))


def _own(measure: str, outcome: Outcome, method: str) -> Estimate:
    return outcome.estimate(measure, method)


def _ratio(measure: str, reference: str, outcome: Outcome, method: str) -> Estimate:
    return outcome.ratio(measure, method, reference)


def _figures(view: View, measure: str, plotted: Plotted) -> Iterator[FigureSpec]:
    """Put the tables' row factor along the axis, and make panels of their column factor."""
    down, across, apart = view.arrangement.down, view.arrangement.across, view.arrangement.apart
    varying = down[::-1] + across + apart
    if not varying:
        return
    along = view.options.against if view.options.against in varying else varying[0]
    others = [name for name in (*apart, *down, *across) if name != along]
    ticks, width = list(split(view.outcomes, [along])), view.figure_width
    most = PANEL_ROWS * max(int(width / LEAST_PANEL), 1) + 1
    pages = [
        (levels, some)
        for levels, part in split(view.outcomes, others[:-1]).items()
        for some in chunks(list(split(part, others[-1:]).items()), most)
    ]
    names = view.names(True)
    places = _places([value for ((_, value),) in ticks])
    axis = dict(zip(places.tolist(), (names.level(*tick[0]) for tick in ticks), strict=True))
    labels = (names.factor(along), plotted.axis)
    text = f"{plotted.text} against {view.names().factor(along)}, with 95% intervals"
    for number, (levels, some) in enumerate(pages, 1):
        shown = [_panel(view, plotted, levels + title, part, ticks) for title, part in some]
        draw = partial(_draw, shown, labels, axis, series_of(view), width, bool(plotted.reference))
        column = "ratio" if plotted.reference else view.options.summary
        data = data_of(
            (
                each,
                {"method": m, "metric": measure} | with_interval(plotted.estimate(each, m), column),
            )
            for _, part in some
            for each in part
            for m in view.results.methods
        )
        yield spec_of(view, plotted.kind, caption(view, text, levels), draw, data, measure, number)


def _places(levels: Sequence[str]) -> Floats:
    """Place numbers by their values, or by their logarithms if they span much, and words evenly."""
    values = np.array([level_order(each)[0] for each in levels])
    if not np.isfinite(values).all() or len(set(values)) < len(values):
        return np.arange(len(levels), dtype=float)
    if values.min() > 0 and values.max() >= LOGARITHMIC_FROM * values.min():
        return np.asarray(np.log(values))
    return values


def _panel(
    view: View, plotted: Plotted, levels: Levels, outcomes: list[Outcome], ticks: list[Levels]
) -> Panel:
    along = [ticks[0][0][0]]
    at = dict(sorted((ticks.index(levels_of(each, along)), each) for each in outcomes))
    found = [[plotted.estimate(each, m) for each in at.values()] for m in view.results.methods]
    estimates = np.array([[(each.value, *each.interval) for each in row] for row in found])
    return Panel(view.names(True).title(levels), list(at), estimates)


def _draw(
    shown: Sequence[Panel],
    labels: tuple[str, str],
    ticks: dict[float, str],
    methods: list[Series],
    width: float,
    are_ratios: bool,
) -> Figure:
    figure, axes = panels(len(shown), width, 1.55 if len(shown) > 1 else 2.1, 0.3, sharey=True)
    places = np.array(list(ticks))
    step = np.ptp(places) / (len(places) - 1)
    shifts = JITTER * np.diff(places).min() * ((np.arange(len(methods)) + 0.5) / len(methods) - 0.5)
    every = np.concatenate([each.estimates for each in shown], axis=1)
    if are_ratios:
        ratio_scale(axes[0], "y", every)
    else:  # an interval that reaches zero would run off a logarithmic axis, so their ends decide
        log_scale(axes[0], "y", every)
    for ax, panel in zip(axes, shown, strict=True):
        for k, method in enumerate(methods):
            at = places[panel.levels] + shifts[k]
            values, lows, highs = panel.estimates[k].T
            if are_ratios:  # an interval may have no end
                lows, highs = np.clip([lows, highs], *ax.get_ylim())
            ax.vlines(at, lows, highs, method.colour, linewidth=0.8)
            ax.plot(at, values, linestyle=method.dashes, **method.look)
        rotation = 45 if len("".join(ticks.values())) > UPRIGHT_TICKS else 0
        ax.set_xticks(places, [shortened(each, 14) for each in ticks.values()], rotation=rotation)
        limits = (places[0] - 0.3 * step, places[-1] + 0.3 * step)
        ax.set(title=shortened(panel.title, 100, 50), xlim=limits)
    for ax in axes[-max(int(width / LEAST_PANEL), 1) :]:
        ax.set_xlabel(shortened(labels[0], 50))
    figure.supylabel(shortened(labels[1], 50))
    add_legend(figure, methods, lines=True)
    return figure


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
