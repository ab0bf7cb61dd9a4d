"""The values that cross-validation chose, and how often they lay on a grid's edge."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pcsrrr_sim.models.parameters import LABELS
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import COLOURS, GREY, TWO_COLUMNS, panels, shortened
from pcsrrr_sim.render.table import BLANK, Table, level_order, plain_table
from pcsrrr_sim.study.report.figures.parts import caption, spec_of
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.storage.folder import Results

MOST_LEVELS = 40  # a user's method that reports more values has no fixed grid to count them on

_PLACES: dict[str, dict[str, Any]] = {
    "inside": {"label": "inside the grid", "facecolor": COLOURS[1]},
    "at_edge": {
        "label": "on an edge",
        "facecolor": COLOURS[0],
        "hatch": "////",
        "edgecolor": "white",
        "linewidth": 0,
    },
    "unknown": {"label": "the grid is not known", "facecolor": GREY},
}


def edge_table(results: Results) -> Table:
    """Count each method's choices that lay at the end of a grid."""
    rows = []
    for method, fits in _fits(results):
        counts = Counter(edge for edges in fits["edge"] for edge in edges.split())
        shares = [f"{edge}: {count:,}" for edge, count in counts.most_common()]
        known = pd.Series() if "at_edge" in results.factors else fits["at_edge"].dropna()
        share = f"{known.mean():.1%}" if len(known) else BLANK
        rows.append([method, ", ".join(shares) or BLANK, share])
    caption = "Fits whose choice lay on an edge of a grid, beyond which a better one may lie."
    return plain_table("edges", caption, ["Method", "Edges"], ["Share of fits"], rows)


def tuning(view: View) -> Iterator[FigureSpec]:
    """Yield bar charts of the tuning parameters that cross-validation chose."""
    results, names, counted = view.results, view.names(True), []
    for method, fits in _fits(results):
        settings, edges = results.manifest["methods"][method], fits["edge"].map(str.split)
        for name, chosen in _choices(fits, settings).items():
            at_edge = edges.map({f"{name}_min", f"{name}_max"}.intersection).astype(bool)
            places = at_edge.map({True: "at_edge", False: "inside"})
            if "at_edge" not in results.factors:  # a method may say that it is on one, not which
                is_unknown = fits["at_edge"].fillna(1).eq(1) & (fits["edge"] == "")
                places = places.mask(is_unknown, "unknown")
            counts = _counts(chosen, places[chosen.index], name, settings.get(name))
            counted.append((method, name, counts))
    if counted:
        shown = [
            (f"{shortened(names.method(m), 20)}\n{shortened(LABELS.get(k, k))}", c)
            for m, k, c in counted
        ]
        data = pd.concat(c.assign(method=m, parameter=k) for m, k, c in counted)
        data = data[["method", "parameter", "value", *_PLACES]]
        text = caption(view, "The values chosen, over all scenarios")
        yield spec_of(view, "tuning", text, partial(_draw, shown), data)


def _draw(shown: list[tuple[str, pd.DataFrame]]) -> Figure:
    """Draw every histogram in one pair of axes, as many pairs would take seconds."""
    figure, (ax,) = panels(1, TWO_COLUMNS, 0.52 * len(shown), 0.3)
    for row, (_, counts) in enumerate(shown):
        at, parts = (np.arange(len(counts)) + 0.5) / len(counts), counts[list(_PLACES)].to_numpy().T
        heights = np.cumsum([0 * at, *parts], axis=0) * 0.6 / (parts.sum(axis=0).max() or 1)
        sides = at[:, None] + min(0.42 / len(at), 0.04) * np.array([-1, 1, 1, -1])
        for low, high, style in zip(heights, heights[1:], _PLACES.values(), strict=False):
            corners = np.stack([sides, np.array([low, low, high, high]).T - row], axis=-1)
            ax.add_collection(PolyCollection(corners[high > low], **style))
        for x, level in list(zip(at, counts["value"], strict=True))[:: len(at) // 11 + 1]:
            ax.text(
                x, -row - 0.05, shortened(level, 10), ha="center", va="top", size=7, in_layout=False
            )
    ax.hlines(-np.arange(len(shown)), 0, 1, GREY, linewidth=0.5)
    ax.set(xlim=(0, 1), xticks=[], ylim=(0.65 - len(shown), 0.7), frame_on=False)
    ax.set_yticks(0.2 - np.arange(len(shown)), [title for title, _ in shown])
    ax.tick_params(length=0)
    ax.grid(False)
    handles = [Patch(**style) for k, style in _PLACES.items() if any(c[k].any() for _, c in shown)]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _fits(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    frame = results.frame[results.frame["status"] != "failed"]
    return ((method, frame[frame["method"] == method]) for method in results.methods)


def _choices(fits: pd.DataFrame, settings: dict[str, object]) -> dict[str, pd.Series]:
    """Return what each fit chose, for each tuned parameter."""
    if fits.empty:
        return {}
    choices = {"lam": fits["lam"]} if (fits["lam"] > 0).any() else {}
    for name in ("theta", "alpha", "rank"):  # these have columns, and the others are in "tuned"
        grid = settings.get(name)
        is_reported = "estimator" in settings and 1 < fits[name].nunique() <= MOST_LEVELS
        if is_reported or grid == "cv" or (isinstance(grid, list) and len(grid) > 1):
            choices[name] = fits[name].dropna().map("{:g}".format)
    others = fits["tuned"].str.extractall(r"(\w+)=(\S+)").droplevel("match")
    return choices | {name: rows[1] for name, rows in others.groupby(0) if rows.index.is_unique}


def _counts(chosen: pd.Series, places: pd.Series, name: str, grid: object) -> pd.DataFrame:
    """Count the fits at each value. Those of λ are rounded to 1, 2 or 5 times a power of ten."""
    offered = {f"{value:g}" for value in grid} if isinstance(grid, list) else set()
    if name == "lam":
        thirds = (3 * np.log10(chosen.where(chosen > 0))).round()
        rounded = {
            k: f"{(1, 2, 5)[k % 3] * 10.0 ** (k // 3):g}"
            for k in range(int(thirds.min()), int(thirds.max()) + 1)
        }
        chosen, offered = thirds.map(rounded).fillna("0"), set(rounded.values())
    chosen = chosen.map(lambda text: text.removesuffix(".0"))
    levels = sorted({*chosen} | offered, key=level_order)
    counts = {
        k: chosen[places == k].value_counts().reindex(levels, fill_value=0).to_numpy()
        for k in _PLACES
    }
    return pd.DataFrame({"value": levels, **counts})
