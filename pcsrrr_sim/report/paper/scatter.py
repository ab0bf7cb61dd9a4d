"""Our figures plotted against the paper's."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

from pcsrrr_sim.report.figures.theme import GREY, Picture, add_legend, log_scale, look, panels
from pcsrrr_sim.report.measures import MEASURES
from pcsrrr_sim.report.paper.agreement import by
from pcsrrr_sim.report.paper.printed import CROSSED, GROUPED, REAL_DATA, RIVALS, UNGROUPED, Pair

_METHODS = ("Proposed", *RIVALS)
_NAMES = {
    UNGROUPED: "tables-1-2",
    GROUPED: "tables-3-4-grouped",
    CROSSED: "tables-3-4-ungrouped",
    REAL_DATA: "table-5",
}


def comparison_plots(pairs: Sequence[Pair]) -> Iterator[Picture]:
    parts = by(pairs, lambda pair: pair.comparison)
    for comparison in (name for name in _NAMES if name in parts):
        measures = by(parts[comparison], lambda pair: pair.measure)
        figure, axes = panels(len(measures), 3, (3.0, 3.0))
        for ax, (measure, some) in zip(axes, measures.items(), strict=True):
            _panel(ax, some)
            ax.set(title=MEASURES[measure].heading, xlabel="Printed", ylabel="Ours")
        figure.suptitle(comparison, size=10)
        add_legend(figure, _METHODS)
        caption = f"{comparison}: our means, with 95% intervals, against the printed figures."
        yield Picture.of(figure, f"compare-{_NAMES[comparison]}", caption)


def _panel(ax: Axes, pairs: list[Pair]) -> None:
    is_error = pairs[0].measure.startswith("mse")
    pairs = [pair for pair in pairs if pair.printed > 0] or pairs  # 0.0000 has no logarithm
    values = [value for pair in pairs for value in (pair.printed, pair.ours.mean)]
    ax.plot(*[[min(values), max(values)]] * 2, color=GREY, linewidth=0.8)
    for method, some in by(pairs, lambda pair: pair.method).items():
        x, y = [pair.printed for pair in some], [pair.ours.mean for pair in some]
        margins = [pair.ours.margin for pair in some]
        ax.errorbar(x, y, margins, linestyle="", elinewidth=0.6, **look(_METHODS.index(method)))
    for which in "xy" * is_error:
        log_scale(ax, which, values)
    ax.set_box_aspect(1)
    ax.tick_params(labelsize=7)
    ax.tick_params(axis="x", labelrotation=45)
