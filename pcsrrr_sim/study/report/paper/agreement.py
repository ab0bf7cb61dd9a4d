"""The tables of a comparison with the paper: every cell, and summaries."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from pcsrrr_sim.render.table import (
    BLANK,
    Cell,
    ColumnGroup,
    Table,
    error_in_parentheses,
    number,
    plain_table,
)
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.report.notation import Names
from pcsrrr_sim.study.report.paper.printed import (
    CROSSED,
    FITTED,
    FITTED_TO,
    GROUPED,
    GROUPED_MISMATCH,
    MEASURES_COMPARED,
    REAL_DATA,
    RIVALS,
    UNGROUPED,
    Pair,
    printed,
)

K = TypeVar("K", bound=Hashable)

CLOSE = 0.15
_MARKS = {"higher": "↑", "lower": "↓"}
_RULE = (
    "A cell agrees if the gap, less the rounding of the printed figure, lies within the 95% "
    "interval of both sides' Monte Carlo error."
)
_ARROWS = "↑ and ↓ mark ours as higher or lower than that allows."
_TABLE_WITH_MISPRINT, _REAL_TABLE = 3, 5


def cell_tables(pairs: Sequence[Pair]) -> list[Table]:
    """Return a table for each printed one. Those set beside another design than theirs follow."""
    parts = by(pairs, lambda pair: (pair.comparison == CROSSED, pair.table, pair.study))
    return [(_real_data if key[1] == _REAL_TABLE else _cells)(parts[key]) for key in sorted(parts)]


def verdict_tables(pairs: Sequence[Pair]) -> list[Table]:
    """Return the table of how many printed figures ours agree with, if there are any."""
    measures = ("mse_y", "mse_y_train", "tpr", "tnr", "mspe")
    rows = []
    parts = by(pairs, lambda pair: pair.comparison)
    for comparison in (name for name in (UNGROUPED, GROUPED, CROSSED, REAL_DATA) if name in parts):
        for is_proposed, some in by(parts[comparison], lambda p: p.method == "Proposed").items():
            verdicts = [[p.verdict for p in some if p.measure == name] for name in measures]
            counts = [
                f"{each.count('agrees')} of {len(each)}" if each else BLANK for each in verdicts
            ]
            rows.append([comparison, "Proposed" if is_proposed else "The rivals", *counts])
    caption = "Verdict: how many of the printed figures ours agree with."
    notes = [_RULE, "By chance alone, one in twenty will not. With one replicate, none can."]
    headings = [METRICS[name].heading for name in measures]
    table = plain_table("compare-verdict", caption, ["Printed", "Methods"], headings, rows, notes)
    return [table] if rows else []


def summary_tables(pairs: Sequence[Pair]) -> list[Table]:
    """Return a table for each comparison with Tables 1-4, of how well our results agree."""
    parts = by((each for each in pairs if each.table != _REAL_TABLE), lambda each: each.comparison)
    order = dict.fromkeys([UNGROUPED, GROUPED, CROSSED, *FITTED_TO.values()])
    return [_summary(name, parts[name]) for name in order if name in parts]


def tidy_pairs(pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return a row for each printed figure, with our estimate and the verdict."""
    return pd.DataFrame(
        {"table": pair.table, "study": pair.study}
        | {name: pair.scenario.get(name, "") for name in ("grouped", "p", "n", "tau")}
        | {"method": pair.method, "metric": pair.measure, "printed": pair.printed}
        | {"ours": pair.ours.value, "se": pair.ours.se, "z": pair.z, "verdict": pair.verdict}
        | {"fitted_to_printed": pair.is_fitted}
        for pair in pairs
    )


def by(pairs: Iterable[Pair], key: Callable[[Pair], K]) -> dict[K, list[Pair]]:
    """Group pairs by a key, in order of first appearance."""
    groups: dict[K, list[Pair]] = {}
    for pair in pairs:
        groups.setdefault(key(pair), []).append(pair)
    return groups


def _summary(comparison: str, pairs: list[Pair]) -> Table:
    blocks = []
    for measure, some in by(pairs, lambda pair: pair.measure).items():
        methods = by(some, lambda pair: pair.method)
        if methods.keys() >= set(RIVALS):
            methods["Four rivals"] = [pair for pair in some if pair.method in RIVALS]
        blocks.append(
            [
                [Cell("" if k else METRICS[measure].heading), Cell(name), *map(Cell, _gaps(cells))]
                for k, (name, cells) in enumerate(methods.items())
            ]
        )
    headings = ["Cells", "Agree", "Higher", "Lower", "Within 15%"]
    headings += ["Median size", "Mean size", "Lowest gap", "Highest gap"]
    notes = [
        *_caveats(pairs),
        _RULE,
        "A gap is ours minus theirs, and for an error a share of theirs; its size has no sign.",
        "The printed MSE_Y stands beside our error on both test rows and training rows.",
        "The printed MSE_B has one or two digits, so its gaps are largely rounding.",
    ]
    group = ColumnGroup("", [Cell(heading) for heading in headings])
    caption = f"{comparison}: summary for each metric and method."
    return Table(f"compare {comparison}", caption, ["Metric", "Method"], [group], blocks, notes)


def _gaps(pairs: list[Pair]) -> Iterator[str]:
    verdicts, gaps = [pair.verdict for pair in pairs], np.array([pair.gap for pair in pairs])
    yield str(len(pairs))
    yield from (str(verdicts.count(verdict)) for verdict in ("agrees", "higher", "lower"))
    gaps, is_rate = gaps[~np.isnan(gaps)], pairs[0].measure in ("tpr", "tnr")
    if not len(gaps):
        yield from [BLANK] * 5
        return
    form = ".3f" if is_rate else ".1%"
    yield BLANK if is_rate else str(np.sum(abs(gaps) <= CLOSE))
    yield from (f"{size:{form}}" for size in (np.median(abs(gaps)), np.mean(abs(gaps))))
    yield from (f"{gap:+{form}}" for gap in (gaps.min(), gaps.max()))


def _cells(pairs: list[Pair]) -> Table:
    blocks = []
    for (n, tau), some in by(pairs, lambda p: (p.scenario["n"], p.scenario["tau"])).items():
        block: list[list[Cell]] = []
        for method, cells in by(some, lambda pair: pair.method).items():
            row = [Cell("" if block else n), Cell("" if block else tau), Cell(method)]
            found = {pair.measure: pair for pair in cells}
            for measure in MEASURES_COMPARED:
                pair = found.get(measure)
                if measure != "mse_y_train":
                    row.append(Cell(number(pair.printed, 4) if pair else BLANK))
                row.append(_ours(pair, 5 if measure == "mse_b" else 4) if pair else Cell(BLANK))
            block.append(row)
        blocks.append(block)
    both = [Cell("paper"), Cell("ours")]
    groups = [ColumnGroup(name, both) for name in ("MSE_B", "TPR", "TNR")]
    groups.insert(1, ColumnGroup("MSE_Y", [*map(Cell, ("paper", "ours, test", "ours, train"))]))
    first, notes = pairs[0], [*_caveats(pairs), _RULE, _ARROWS]
    if first.table == _TABLE_WITH_MISPRINT:
        notes.append("MElastic's MSE_B at n=100, τ=0.2 is printed as 0.00010, probably for 0.0010.")
    design = Names().title((name, first.scenario[name]) for name in ("grouped", "p"))
    if first.is_fitted:
        design += "; settings fitted to it"
    ours = f"{first.study} ({design})"
    caption = f"Printed Table {first.table} beside {ours}, with our standard errors."
    name = f"compare-{first.table}-{first.study}-{first.scenario['grouped']}"
    return Table(name, caption, ["n", "τ", "Method"], groups, blocks, notes)


def _real_data(pairs: list[Pair]) -> Table:
    spreads = printed("table-5").set_index("method")["se"]
    rows = [
        [
            Cell(pair.study),
            Cell(pair.method),
            *(Cell(number(value, 3)) for value in (pair.printed, spreads[pair.method])),
            Cell(number(pair.ours.value, 3), mark=_MARKS.get(pair.verdict, "")),
            *(Cell(number(value, 3)) for value in (pair.ours.sd, pair.ours.se)),
        ]
        for pair in pairs
    ]
    groups = [
        ColumnGroup("Paper", [Cell("mean"), Cell("SE as printed")]),
        ColumnGroup("Ours", [Cell("mean"), Cell("SD"), Cell("SE")]),
    ]
    reading = "The printed SE is read as the standard deviation over splits."
    notes = [*_caveats(pairs), _RULE, _ARROWS, reading]
    caption = f"{pairs[0].comparison}: prediction error on the chin07 data."
    name = f"compare-5-{pairs[0].study}"
    return Table(name, caption, ["Study", "Method"], groups, [rows], notes)


def _caveats(pairs: list[Pair]) -> list[str]:
    if pairs[0].comparison == GROUPED:
        return [GROUPED_MISMATCH]
    return [FITTED] if pairs[0].is_fitted else []


def _ours(pair: Pair, digits: int) -> Cell:
    error = error_in_parentheses(pair.ours.se, digits)
    return Cell(number(pair.ours.value, digits), mark=_MARKS.get(pair.verdict, ""), error=error)
