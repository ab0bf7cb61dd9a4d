"""What ``inspect`` shows of tables as they were read."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from pcsrrr_sim.common.messages import plural
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.covariates import is_category
from pcsrrr_sim.readers.pairing.data import Data
from pcsrrr_sim.readers.pairing.matching import Pairing
from pcsrrr_sim.render.table import Table, plain_table

CORNER = 5  # rows and columns
LONGEST_CELL = 14
SHOWN_PAIRS = 3
LISTED_COLUMNS = 3  # more in a row, of one type and role, are shown as a range

_ROLES = {"folds_by": "subject", "weights": "weight", "time": "time", "colour_by": "colour"}


def corner(table: Matrix, title: str) -> Table:
    """Return the first rows and columns, those that are no data aside."""
    table = table.without(sorted(table.aside))
    part = table.take(range(min(table.width, CORNER))).rows(range(min(len(table.values), CORNER)))
    rows = [
        [part.ids[i] if part.ids else i + 1, *(_cell(part, i, j) for j in range(part.width))]
        for i in range(len(part.values))
    ]
    caption = f"{title}: the corner of {len(table.values):,} × {table.width:,}"
    return plain_table("corner", caption, ["Sample"], part.names("column "), rows)


def pairs(pairing: Pairing) -> Table:
    """Return the first pairs of rows, and the last."""
    count = len(pairing.first)
    rows = [
        [_row(pairing.x, pairing.first[k]), _row(pairing.y, pairing.second[k])]
        for k in sorted({*range(min(SHOWN_PAIRS, count)), count - 1})
    ]
    sources = [pairing.x.source, pairing.y.source]
    return plain_table("pairs", "Some of the pairs", sources, [], rows, [pairing.describe()])


def columns(readings: Sequence[Matrix], data: Data | None) -> Table:
    """Return each column's type and, if the data are complete, its role."""
    used = _roles(data) if data else {}
    rows = []
    for reading, prefix in zip(readings, "xyz", strict=False):
        table, described = reading, []
        for part in filter(None, (table.key, table)):
            for j, name in enumerate(part.names(prefix if part is table else "column ")):
                roles, has_levels = used.get((table.source, name), ([], False))
                roles = roles if part is table else ["id", *roles]
                idle = "left out" if data or j in part.aside else "variable"
                kind = "category" if has_levels else _type(part, j)
                described.append((name or "(no name)", kind, ", ".join(roles) or idle))
        for (kind, role), run in groupby(described, key=lambda each: each[1:]):
            names = [name for name, _, _ in run]
            many = f"{names[0]} to {names[-1]} ({len(names):,})"
            listed = many if len(names) > LISTED_COLUMNS else ", ".join(names)
            rows.append([table.source, listed, kind, role])
    return plain_table("columns", "Columns", ["Table", "Columns", "Type", "Role"], [], rows)


def counts(data: Data, groups: int) -> str:
    """Say how much there is to fit."""
    found = {"sample": len(data.Y), "predictor": data.x.width, "response": data.y.width}
    found |= {"covariate": len(data.covariates), "group": groups}
    if data.subjects is not None:
        found["subject"] = int(data.subjects.max()) + 1
    found["missing predictor value"] = int(np.isnan(data.x.values).sum())
    found["missing response value"] = int(np.isnan(data.Y).sum())
    return "To fit: " + ", ".join(plural(n, noun) for noun, n in found.items() if n) + "."


def _cell(table: Matrix, i: int, j: int) -> str:
    if not np.isnan(table.values[i, j]):
        return f"{table.values[i, j]:.7g}"
    return table.labels(j)[i][:LONGEST_CELL] or "NA"


def _row(table: Matrix, i: int) -> str:
    place = f"row {table.line(i)}" if table.layout.samples == "rows" else f"sample {i + 1}"
    return f"{place}: {table.ids[i]}" if table.ids else place


def _roles(data: Data) -> dict[tuple[str, str], tuple[list[str], bool]]:
    """Return each used column's roles, and whether it counts as levels, by its table and name."""
    used, found = data.columns, dict[tuple[str, str], tuple[list[str], bool]]()
    parts = [("predictor", used.x), ("response", used.y)]
    parts += [(_ROLES[role], each) for role, each in used.single.items()]
    parts += [("covariate", each) for each in used.covariates]
    for role, part in parts:
        for name in part.names(""):
            earlier = found.get((part.source, name), ([], False))[0]
            found[part.source, name] = [*earlier, role], role == "covariate" and is_category(part)
    return found


def _type(table: Matrix, j: int) -> str:
    if j not in table.texts:
        return "number"
    if table.is_logical(j):
        return "yes or no"
    if table.is_text_alone(j):
        return "text"
    if table.holds_words(j):
        return "labelled codes" if j in table.factors else "numbers and text"
    return "number"
