"""A metric against a factor, with Monte Carlo intervals."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import (
    LEAST_PANEL,
    Series,
    add_legend,
    log_scale,
    panels,
    shortened,
)
from pcsrrr_sim.study.report.arrangement import Levels, levels_of, split
from pcsrrr_sim.study.report.figures.parts import caption, chunks, estimates_of, series_of, spec_of
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View

PANEL_ROWS = 3  # in one figure, or one panel more
JITTER = 0.12  # of the distance between levels, over which the methods are spread
UPRIGHT_TICKS = 36  # characters in all, up to which the levels' names are not slanted


class Panel(NamedTuple):
    """The means or medians that one panel shows."""

    title: str
    places: list[int]  # on the axis
    values: Floats  # (methods, places)
    margins: Floats


def against(view: View) -> Iterator[FigureSpec]:
    """Yield plots of each metric against a factor.

    The tables' row factor runs along the axis, and their column factor makes panels.
    """
    down, across, apart = view.arrangement.down, view.arrangement.across, view.arrangement.apart
    varying = down[::-1] + across + apart
    if not varying:
        return
    along = view.options.against if view.options.against in varying else varying[0]
    others = [name for name in (*apart, *down, *across) if name != along]
    ticks, width = list(split(view.outcomes, [along])), view.options.figure_width
    most = PANEL_ROWS * max(int(width / LEAST_PANEL), 1) + 1
    pages = [
        (levels, some)
        for levels, part in split(view.outcomes, others[:-1]).items()
        for some in chunks(list(split(part, others[-1:]).items()), most)
    ]
    names, plain = view.names(True), view.names()
    for measure in view.plotted:
        for number, (levels, some) in enumerate(pages, 1):
            shown = [_panel(view, measure, levels + title, part, ticks) for title, part in some]
            labels = (names.factor(along), names.metric(measure))
            tick_names = [names.level(*tick[0]) for tick in ticks]
            draw = partial(_draw, shown, labels, tick_names, series_of(view), width)
            data = estimates_of(view, [each for _, part in some for each in part], [measure])
            text = (
                f"The {view.options.summary} {plain.metric(measure)} against "
                f"{plain.factor(along)}, with 95% intervals"
            )
            kind = "error" if measure == view.error else "means"
            yield spec_of(view, kind, caption(view, text, levels), draw, data, measure, number)


def _panel(
    view: View, measure: str, levels: Levels, outcomes: list[Outcome], ticks: list[Levels]
) -> Panel:
    along = [ticks[0][0][0]]
    at = dict(sorted((ticks.index(levels_of(each, along)), each) for each in outcomes))
    found = [[each.estimate(measure, m) for each in at.values()] for m in view.results.methods]
    values = np.array([[each.value for each in row] for row in found])
    margins = np.array([[each.margin for each in row] for row in found])
    return Panel(view.names(True).title(levels), list(at), values, margins)


def _draw(
    shown: Sequence[Panel],
    labels: tuple[str, str],
    ticks: list[str],
    methods: list[Series],
    width: float,
) -> Figure:
    figure, axes = panels(len(shown), width, 1.55 if len(shown) > 1 else 2.1, 0.3, sharey=True)
    shifts = JITTER * ((np.arange(len(methods)) + 0.5) / len(methods) - 0.5)
    for ax, panel in zip(axes, shown, strict=True):
        for k, method in enumerate(methods):
            at, values, margins = panel.places + shifts[k], panel.values[k], panel.margins[k]
            ax.vlines(at, values - margins, values + margins, method.colour, linewidth=0.8)
            ax.plot(at, values, linestyle=method.dashes, **method.look)
        rotation = 45 if len("".join(ticks)) > UPRIGHT_TICKS else 0
        ax.set_xticks(range(len(ticks)), [shortened(each, 14) for each in ticks], rotation=rotation)
        ax.set(title=shortened(panel.title, 100, 50), xlim=(-0.3, len(ticks) - 0.7))
    for ax in axes[-max(int(width / LEAST_PANEL), 1) :]:
        ax.set_xlabel(shortened(labels[0], 50))
    # An interval that reaches zero would run off a logarithmic axis, so their ends decide.
    ends = [part for each in shown for part in (each.values, each.values - each.margins)]
    log_scale(axes[0], "y", np.hstack(ends))
    figure.supylabel(shortened(labels[1], 50))
    add_legend(figure, methods, lines=True)
    return figure
