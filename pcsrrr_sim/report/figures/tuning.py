"""The values that cross-validation chose, and how often they lay on a grid's edge."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pcsrrr_sim.report.arrangement import level_order
from pcsrrr_sim.report.figures.theme import COLOURS, Picture, log_scale, panels, shortened
from pcsrrr_sim.report.tables.model import BLANK, Table, plain_table
from pcsrrr_sim.study.storage.folder import Results

_SYMBOLS = {"lam": "λ", "theta": "θ", "alpha": "α"}
_INSIDE = {"facecolor": COLOURS[1]}
_EDGE = {"facecolor": COLOURS[0], "hatch": "////", "edgecolor": "white", "linewidth": 0}


def edge_table(results: Results) -> Table:
    rows = []
    for method, fits in _fits(results):
        counts = Counter(edge for edges in fits["edge"] for edge in edges.split())
        shares = [f"{edge}: {count:,}" for edge, count in counts.most_common()]
        share = f"{(fits['edge'] != '').mean():.1%}" if len(fits) else BLANK
        rows.append([method, ", ".join(shares) or BLANK, share])
    caption = "Fits whose choice lay on an edge of a grid, beyond which a better one may lie."
    return plain_table("edges", caption, ["Method", "Edges"], ["Share of fits"], rows)


def tuning_plots(results: Results) -> Iterator[Picture]:
    shown = [
        (method, name, chosen, fits["edge"].map(str.split))
        for method, fits in _fits(results)
        for name, chosen in _choices(fits, results.manifest["methods"][method]).items()
    ]
    if not shown:
        return
    figure, axes = panels(len(shown), 4, (2.4, 1.9))
    for ax, (method, name, chosen, edges) in zip(axes, shown, strict=True):
        at_edge = edges.map({f"{name}_min", f"{name}_max"}.intersection).astype(bool)
        if name == "lam":
            _histogram(ax, chosen, at_edge)
        else:
            _bars(ax, chosen, at_edge, results.manifest["methods"][method].get(name))
        ax.set_title(f"{shortened(method, 20)}: {_SYMBOLS.get(name, name)}")
        ax.grid(False, axis="x")
    handles = [Patch(label="inside the grid", **_INSIDE), Patch(label="on an edge", **_EDGE)]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.supylabel("Fits", size=9)
    yield Picture.of(figure, f"{results.name}-tuning", "The values chosen, over all scenarios.")


def _fits(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    frame = results.frame[results.frame["status"] != "failed"]
    return ((method, frame[frame["method"] == method]) for method in results.methods)


def _choices(fits: pd.DataFrame, settings: dict[str, object]) -> dict[str, pd.Series]:
    """Return what each fit chose, for each tuned parameter."""
    if fits.empty:
        return {}
    choices = {"lam": fits["lam"]} if (fits["lam"] > 0).any() else {}
    for name in ("theta", "alpha", "rank"):
        grid = settings.get(name)
        if grid == "cv" or (isinstance(grid, list) and len(grid) > 1):
            choices[name] = fits[name].map("{:g}".format)
    others = fits["tuned"].str.extractall(r"(\w+)=(\S+)").droplevel("match")
    return choices | {name: rows[1] for name, rows in others.groupby(0) if rows.index.is_unique}


def _histogram(ax: Axes, lams: pd.Series, at_edge: pd.Series) -> None:
    positive = lams[lams > 0]
    bins = np.geomspace(positive.min() / 2, positive.max() * 2, 20)
    inside, edge = (np.histogram(lams[which], bins)[0] for which in (~at_edge, at_edge))
    ax.bar(bins[:-1], inside, np.diff(bins), align="edge", **_INSIDE)
    ax.bar(bins[:-1], edge, np.diff(bins), bottom=inside, align="edge", **_EDGE)
    log_scale(ax, "x", bins)
    ax.tick_params(axis="x", labelsize=7, labelrotation=45)


def _bars(ax: Axes, chosen: pd.Series, at_edge: pd.Series, grid: object) -> None:
    chosen = chosen.map(lambda text: text.removesuffix(".0"))
    offered = {f"{value:g}" for value in grid} if isinstance(grid, list) else set()
    levels = sorted({*chosen} | offered, key=level_order)
    counts = chosen.value_counts()
    for k, level in enumerate(levels):
        is_edge = at_edge[chosen.index[chosen == level]].any()
        ax.bar(k, counts.get(level, 0), **(_EDGE if is_edge else _INSIDE))
    ax.set_xticks(range(len(levels)), [shortened(level, 10) for level in levels])
    ax.tick_params(axis="x", labelsize=7, labelrotation=45)
