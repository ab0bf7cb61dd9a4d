"""Groups of predictors, from a table, a GMT file or an R vector."""

import logging
from collections.abc import Sequence

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.formats.delimited import Row, read_cells
from pcsrrr_sim.readers.formats.r import read_r_labels
from pcsrrr_sim.readers.names import unguard
from pcsrrr_sim.readers.numbers import is_missing
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.text import decode, read_bytes

log = logging.getLogger(__name__)

Pairs = list[tuple[str, str]]  # predictor, group


def read_groups(location: Location, predictors: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of each group's predictors. Groups may overlap."""
    path = location.path
    if location.is_r:
        pairs = _in_order(read_r_labels(path, location.part), predictors, location)
    elif path.suffix.lower() == ".gmt":
        pairs = _gmt(location)
    else:
        pairs = _table(location, predictors)
    position = {name: j for j, name in enumerate(predictors)}
    unknown = list(dict.fromkeys(name for name, _ in pairs if name not in position))
    members: dict[str, set[int]] = {}
    for name, group in pairs:
        if name in position and not is_missing(group):
            members.setdefault(group, set()).add(position[name])
    if not members:
        raise InputError(
            f"{path}: puts none of the predictors in a group. They are {some_of(predictors, 3)}; "
            f"the file names {some_of(unknown, 3) or 'no others'}."
        )
    if unknown:
        log.warning(f"{path}: X has no column {some_of(unknown)}, so these are left out.")
    grouped = set().union(*members.values())
    if alone := [name for name, j in position.items() if j not in grouped]:
        log.warning(f"{path}: no group has {some_of(alone)}. These get the group lasso alone.")
    return {group: sorted(columns) for group, columns in members.items()}


def _gmt(location: Location) -> Pairs:
    """Each line is a group's name, a description and its members, with tabs between."""
    pairs, path = [], location.path
    for number, line in enumerate(decode(read_bytes(path), path).split("\n"), 1):
        group, *rest = (cell.strip().strip('"') for cell in line.split("\t"))
        if group and not group.startswith("#"):
            if not rest:
                cause = "expected a name, a description and members, with tabs between"
                raise InputError(f"{path}, line {number}: {cause}.")
            pairs += [(name, group) for name in rest[1:] if name]
    return pairs


def _table(location: Location, predictors: Sequence[str]) -> Pairs:
    rows, known = read_cells(location.path, location.part).rows, set(predictors)
    rows = [Row(row.line, [unguard(cell) for cell in row.cells]) for row in rows]
    if max(row.filled for row in rows) == 1:
        labels = ["".join(row.cells) for row in rows]
        return _in_order(labels[len(labels) == len(predictors) + 1 :], predictors, location)
    # Whatever stands above the first predictor is a title or a header.
    start = next((i for i, row in enumerate(rows) if row.filled > 1 and known & {*row.cells}), 0)
    header, body = rows[start - 1].cells if start else [], rows[start:]
    width = max(len(row.cells) for row in body)
    padded = (row.cells + [""] * (width - len(row.cells)) for row in body)
    columns = [column for column in zip(*padded, strict=True) if any(column)]
    if len(columns) == 3 and len(list(filter(None, header))) == 2:  # R's row names
        columns = columns[1:]
    if len(columns) != 2:
        line = max(body, key=lambda row: row.filled).line
        raise InputError(
            f"{location.path}, line {line}: expected two columns, a predictor and its group, "
            f"but there are {len(columns)}."
        )
    names, groups = sorted(columns, key=lambda column: -len(known.intersection(column)))
    return list(zip(names, groups, strict=True))


def _in_order(labels: Sequence[str], predictors: Sequence[str], location: Location) -> Pairs:
    if len(labels) != len(predictors):
        raise InputError(
            f"{location.path}: has {len(labels)} group labels for {len(predictors)} predictors."
        )
    return list(zip(predictors, labels, strict=True))
