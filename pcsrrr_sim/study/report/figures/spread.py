"""A line for each scenario and method: box plots over replicates, and paired comparisons."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import (
    GREY,
    Series,
    add_legend,
    log_scale,
    panels,
    ratio_scale,
    shortened,
)
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.figures.against import ratios_against
from pcsrrr_sim.study.report.figures.parts import (
    caption,
    chunks,
    data_of,
    series_of,
    spec_of,
    with_interval,
)
from pcsrrr_sim.study.report.notation import Levels, in_order, levels_of, split
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View

MAX_LINES = 72  # in one figure
LINE = 0.085  # inches


class Comparison(NamedTuple):
    """A way to set one method beside another."""

    name: str  # in the figure's file
    column: str  # in its data
    word: str
    no_difference: float
    compare: Callable[[Outcome, str, str, str], Estimate]


_DIFFERENCE = Comparison("paired", "difference", "minus", 0.0, Outcome.difference)
_RATIO = Comparison("ratio", "ratio", "over", 1.0, Outcome.ratio)


def boxes(view: View) -> Iterator[FigureSpec]:
    """Yield box plots of each metric over the replicates."""
    methods, names = view.results.methods, view.names(True)
    for measure in view.plotted:
        for number, (levels, outcomes, titles) in enumerate(_pages(view), 1):
            values = [each.values(measure, m) for each in outcomes for m in methods]
            data = data_of(
                (each, {"method": m, "metric": measure, "replicate": replicate, "value": value})
                for each in outcomes
                for m in methods
                for replicate, value in zip(each.replicates, each.values(measure, m), strict=True)
            )
            labels = (titles, series_of(view), names.metric(measure))
            draw = partial(_draw_boxes, values, *labels, view.figure_width)
            text = f"Box plots of {view.names().metric(measure)} over replicates"
            kind = "spread" if view.results.varying or measure != view.error else "error"
            yield spec_of(view, kind, caption(view, text, levels), draw, data, measure, number)


def paired(view: View) -> Iterator[FigureSpec]:
    """Yield plots of each method's difference from the reference, with paired intervals."""
    methods = view.results.methods
    reference = view.options.reference if view.options.reference in methods else methods[0]
    yield from _comparisons(view, reference, _DIFFERENCE)


def ratios(view: View) -> Iterator[FigureSpec]:
    """Yield plots of each method's ratio to the one that `--relative-to` names.

    If the plot itself is asked for, the first method is the default.
    """
    methods, options = view.results.methods, view.options
    reference = options.relative_to or (methods[0] if "ratio" in options.figure else None)
    if reference is None or reference not in methods or len(methods) == 1:
        return
    if options.against in view.results.varying:
        yield from ratios_against(view, reference)
    else:
        yield from _comparisons(view, reference, _RATIO)


def _comparisons(view: View, reference: str, kind: Comparison) -> Iterator[FigureSpec]:
    methods, names, plain = view.results.methods, view.names(True), view.names()
    if len(methods) == 1:
        return
    for measure in view.plotted:
        for number, (levels, outcomes, titles) in enumerate(_pages(view), 1):
            rows, values = [], []
            for outcome, method in product(outcomes, methods):
                if method == reference:
                    values.append((np.nan, np.nan, np.nan))
                    continue
                found = kind.compare(outcome, measure, method, reference)
                values.append((found.value, *found.interval))
                labels = {"method": method, "reference": reference, "metric": measure}
                rows.append((outcome, labels | with_interval(found, kind.column)))
            axis = f"{names.metric(measure)} {kind.word} that of {names.method(reference)}"
            line = (kind.no_difference, series_of(view)[methods.index(reference)].colour)
            frame = partial(_frame, titles, series_of(view), axis, view.figure_width)
            draw = partial(_draw_comparisons, frame, np.array(values), series_of(view), line)
            text = (
                f"Each method's {view.options.summary} {plain.metric(measure)} {kind.word} that of "
                f"{plain.method(reference)}, on the same replicates, with 95% intervals"
            )
            text = caption(view, text, levels)
            yield spec_of(view, kind.name, text, draw, data_of(rows), measure, number)


def _pages(view: View) -> Iterator[tuple[Levels, Sequence[Outcome], list[str]]]:
    """Follow the tables: a figure for each, cut where it would be too tall."""
    arrangement, names = view.arrangement, view.names(True)
    inner = arrangement.down + arrangement.across

    def title(outcome: Outcome) -> str:
        return "\n".join(shortened(names.title([at]), 20) for at in levels_of(outcome, inner))

    for levels, part in split(view.outcomes, arrangement.apart).items():
        for some in chunks(in_order(part, inner), MAX_LINES // (len(view.results.methods) + 1)):
            yield levels, some, [title(each) for each in some]


def _frame(
    titles: list[str], methods: list[Series], axis: str, width: float
) -> tuple[Figure, Axes, Ints]:
    """Return an empty figure, its axes, and the height of each scenario's and method's line."""
    count, alone = len(methods), len(titles) == 1 and not titles[0]
    height = (
        max(count + 1, 2 * titles[0].count("\n") + 2) * len(titles) * LINE * (2 if alone else 1)
    )
    figure, (ax,) = panels(1, width, height, 0.6)
    at = (np.arange(len(titles))[:, None] * (count + 1) + np.arange(count)).ravel()
    if alone:
        ax.set_yticks(at, [shortened(each.label) for each in methods])
    else:
        ax.set_yticks(at[::count] + (count - 1) / 2, titles)
        ax.hlines(
            at[count::count] - 1, 0, 1, "#C8C8C8", linewidth=0.6, transform=ax.get_yaxis_transform()
        )
        add_legend(figure, methods)
    ax.set(ylim=(at[-1] + 1, -1), xlabel=shortened(axis, 90, 45))
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    return figure, ax, at


def _draw_boxes(
    values: list[Floats], titles: list[str], methods: list[Series], axis: str, width: float
) -> Figure:
    """Draw box plots.

    Whiskers end at the last value within 1.5 times the range between the quartiles.
    """
    figure, ax, at = _frame(titles, methods, axis, width)
    marks, strays = np.full((len(values), 5), np.nan), [np.empty((0, 2))]
    for i, every in enumerate(values):
        known = every[~np.isnan(every)]
        if len(known):
            low, middle, high = np.percentile(known, [25, 50, 75])
            inside = abs(known - (low + high) / 2) <= 2 * (high - low) + 1e-12 * abs(middle)
            marks[i] = known[inside].min(), low, middle, high, known[inside].max()
            strays.append(np.column_stack([known[~inside], np.full(np.sum(~inside), at[i])]))
    colours = [method.colour for method in methods] * len(titles)
    corners = np.stack([marks[:, [1, 3, 3, 1]], at[:, None] + [-0.4, -0.4, 0.4, 0.4]], axis=-1)
    ax.hlines(at, marks[:, 0], marks[:, 4], colours, linewidth=0.7)
    ax.add_collection(PolyCollection(corners, facecolors=colours, edgecolors=colours, alpha=0.45))
    ax.plot(*np.vstack(strays).T, ".", color=GREY, markersize=1.5)
    for k, method in enumerate(methods):
        ax.plot(marks[k :: len(methods), 2], at[k :: len(methods)], linestyle="", **method.look)
    log_scale(ax, "x", np.concatenate(values))
    return figure


def _draw_comparisons(
    frame: Callable[[], tuple[Figure, Axes, Ints]],
    values: Floats,
    methods: list[Series],
    line: tuple[float, str],
) -> Figure:
    """Draw paired comparisons with their intervals.

    Each row of ``values`` is an estimate and the ends of its interval.

    ``line`` is the place and the colour of the reference.
    """
    figure, ax, at = frame()
    ax.axvline(line[0], color=line[1], linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    if line[0]:
        ratio_scale(ax, "x", values)
        values = values.clip(*ax.get_xlim())  # an interval may have no end
    for k, method in enumerate(methods):
        centres, lows, highs = values[k :: len(methods)].T
        heights = at[k :: len(methods)]
        ax.hlines(heights, lows, highs, method.colour, linewidth=0.9)
        ax.plot(centres, heights, linestyle="", **method.look)
    return figure
