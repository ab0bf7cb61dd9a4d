"""A line for each scenario and method: box plots over replicates, and paired differences."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.report.arrangement import Levels, in_order, levels_of, split
from pcsrrr_sim.report.figures.parts import caption, chunks, data_of, file_name, with_interval
from pcsrrr_sim.report.figures.picture import Sketch
from pcsrrr_sim.report.figures.theme import GREY, add_legend, log_scale, look, panels, shortened
from pcsrrr_sim.report.summary import Outcome
from pcsrrr_sim.report.view import View

MAX_LINES = 72  # in one figure
LINE = 0.085  # inches


def boxes(view: View) -> Iterator[Sketch]:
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
            labels = (titles, [*map(names.method, methods)], names.metric(measure))
            draw = partial(_draw_boxes, values, *labels, view.options.figure_width)
            text = f"Box plots of {view.names().metric(measure)} over replicates"
            kind = "spread" if view.results.varying or measure != view.error else "error"
            yield Sketch(
                file_name(view, kind, measure, number), caption(view, text, levels), draw, data
            )


def paired(view: View) -> Iterator[Sketch]:
    methods, names = view.results.methods, view.names(True)
    reference = view.options.reference if view.options.reference in methods else methods[0]
    for measure in view.plotted * (len(methods) > 1):
        for number, (levels, outcomes, titles) in enumerate(_pages(view), 1):
            found = [(o, m, o.difference(measure, m, reference)) for o in outcomes for m in methods]
            data = data_of(
                (
                    o,
                    {"method": m, "reference": reference, "metric": measure}
                    | with_interval(e, "difference"),
                )
                for o, m, e in found
                if m != reference
            )
            values = np.array(
                [(np.nan if m == reference else e.mean, e.margin) for _, m, e in found]
            )
            axis = f"{names.metric(measure)} minus that of {names.method(reference)}"
            labels = (titles, [*map(names.method, methods)], axis)
            draw = partial(_draw_differences, values, *labels, view.options.figure_width)
            plain = view.names()
            text = (
                f"Each method's {plain.metric(measure)} minus that of {plain.method(reference)}, "
                "over the same replicates, with 95% intervals"
            )
            yield Sketch(
                file_name(view, "paired", measure, number), caption(view, text, levels), draw, data
            )


def _pages(view: View) -> Iterator[tuple[Levels, Sequence[Outcome], list[str]]]:
    """Follow the tables: a figure for each, cut where it would be too tall."""
    layout, names = view.layout, view.names(True)
    inner, most = layout.down + layout.across, MAX_LINES // (len(view.results.methods) + 1)
    for levels, part in split(view.outcomes, layout.apart).items():
        for some in chunks(in_order(part, inner), most):
            yield (
                levels,
                some,
                [
                    "\n".join(shortened(names.title([at]), 20) for at in levels_of(each, inner))
                    for each in some
                ],
            )


def _frame(
    titles: list[str], methods: list[str], axis: str, width: float
) -> tuple[Figure, Axes, Ints]:
    """Return also the height of each line. One scenario's methods are named on the axis."""
    count, alone = len(methods), len(titles) == 1 and not titles[0]
    height = (
        max(count + 1, 2 * titles[0].count("\n") + 2) * len(titles) * LINE * (2 if alone else 1)
    )
    figure, (ax,) = panels(1, width, height, 0.6)
    at = (np.arange(len(titles))[:, None] * (count + 1) + np.arange(count)).ravel()
    if alone:
        ax.set_yticks(at, [shortened(each) for each in methods])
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
    values: list[Floats], titles: list[str], methods: list[str], axis: str, width: float
) -> Figure:
    """Whiskers end at the last value within 1.5 times the range between the quartiles."""
    figure, ax, at = _frame(titles, methods, axis, width)
    marks, strays = np.full((len(values), 5), np.nan), [np.empty((0, 2))]
    for i, every in enumerate(values):
        if len(known := every[~np.isnan(every)]):
            low, middle, high = np.percentile(known, [25, 50, 75])
            inside = abs(known - (low + high) / 2) <= 2 * (high - low) + 1e-12 * abs(middle)
            marks[i] = known[inside].min(), low, middle, high, known[inside].max()
            strays.append(np.column_stack([known[~inside], np.full(np.sum(~inside), at[i])]))
    colours = [look(k)["color"] for k in range(len(methods))] * len(titles)
    corners = np.stack([marks[:, [1, 3, 3, 1]], at[:, None] + [-0.4, -0.4, 0.4, 0.4]], axis=-1)
    ax.hlines(at, marks[:, 0], marks[:, 4], colours, linewidth=0.7)
    ax.add_collection(PolyCollection(corners, facecolors=colours, edgecolors=colours, alpha=0.45))
    ax.plot(*np.vstack(strays).T, ".", color=GREY, markersize=1.5)
    for k in range(len(methods)):
        ax.plot(marks[k :: len(methods), 2], at[k :: len(methods)], linestyle="", **look(k))
    log_scale(ax, "x", np.concatenate(values))
    return figure


def _draw_differences(
    values: Floats, titles: list[str], methods: list[str], axis: str, width: float
) -> Figure:
    figure, ax, at = _frame(titles, methods, axis, width)
    means, margins = values.T
    colours = [look(k)["color"] for k in range(len(methods))] * len(titles)
    ax.axvline(0, color=colours[int(np.isnan(means).argmax())], linewidth=0.8)
    ax.hlines(at, means - margins, means + margins, colours, linewidth=0.9)
    for k in range(len(methods)):
        ax.plot(means[k :: len(methods)], at[k :: len(methods)], linestyle="", **look(k))
    ax.locator_params(axis="x", nbins=5)
    return figure
