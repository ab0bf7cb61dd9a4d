"""Our results plotted against the paper's."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import GREY, TWO_COLUMNS, Series, add_legend, log_scale, panels
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.report.paper.agreement import by, tidy_pairs
from pcsrrr_sim.study.report.paper.printed import (
    CROSSED,
    FITTED,
    FITTED_TO,
    GROUPED,
    REAL_DATA,
    RIVALS,
    UNGROUPED,
    Pair,
)

_METHODS = {name: Series(name, k) for k, name in enumerate(("Proposed", *RIVALS))}
_NAMES = {
    UNGROUPED: "tables-1-2",
    GROUPED: "tables-3-4-grouped",
    CROSSED: "tables-3-4-ungrouped",
    REAL_DATA: "table-5",
    FITTED_TO[1]: "tables-1-2-fitted",
    FITTED_TO[3]: "tables-3-4-fitted",
    FITTED_TO[5]: "table-5-fitted",
}


def comparison_plots(pairs: Sequence[Pair]) -> Iterator[FigureSpec]:
    """Yield a plot of our means against the printed figures, for each comparison."""
    parts = by(pairs, lambda pair: pair.comparison)
    for comparison in (name for name in _NAMES if name in parts):
        some = parts[comparison]
        caption = f"{comparison}: our means, with 95% intervals, against the printed figures."
        if some[0].is_fitted:
            caption += f" {FITTED}"
        yield FigureSpec(
            f"compare-{_NAMES[comparison]}", caption, partial(_draw, some), tidy_pairs(some)
        )


def _draw(pairs: list[Pair]) -> Figure:
    measures = by(pairs, lambda pair: pair.measure)
    figure, axes = panels(len(measures), TWO_COLUMNS if len(measures) > 1 else 3.5, 2.5)
    for ax, (measure, some) in zip(axes, measures.items(), strict=True):
        _panel(ax, some)
        ax.set(title=METRICS[measure].heading, xlabel="Printed", ylabel="Ours")
    figure.suptitle(pairs[0].comparison, size=9)
    add_legend(figure, list(_METHODS.values()))
    return figure


def _panel(ax: Axes, pairs: list[Pair]) -> None:
    is_error = pairs[0].measure.startswith("mse")
    pairs = [pair for pair in pairs if pair.printed > 0] or pairs  # 0.0000 has no logarithm
    values = [value for pair in pairs for value in (pair.printed, pair.ours.value)]
    ax.plot(*[[min(values), max(values)]] * 2, color=GREY, linewidth=0.8)
    for method, some in by(pairs, lambda pair: pair.method).items():
        x, y = [pair.printed for pair in some], [pair.ours.value for pair in some]
        margins = [pair.ours.margin for pair in some]
        ax.errorbar(x, y, margins, linestyle="", elinewidth=0.6, **_METHODS[method].look)
    if is_error:
        ends = [*values, *(pair.ours.interval[0] for pair in pairs)]
        log_scale(ax, "x", ends)
        log_scale(ax, "y", ends)
    ax.set_box_aspect(1)
    ax.tick_params(labelsize=7)
    ax.tick_params(axis="x", labelrotation=45)
