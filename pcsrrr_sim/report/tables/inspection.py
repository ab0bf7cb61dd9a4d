"""What ``inspect`` shows of tables as they were read."""

import numpy as np

from pcsrrr_sim.errors import plural
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.roles import Data
from pcsrrr_sim.report.tables.model import Table, plain_table

CORNER = 5  # rows and columns
LONGEST_CELL = 14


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
