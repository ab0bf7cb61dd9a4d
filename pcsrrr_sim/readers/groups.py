"""Groups of predictors, from a table, a GMT file or an R object."""

import re
from collections.abc import Callable, Sequence

from pcsrrr_sim.common.messages import InputError, note, some_of, warn
from pcsrrr_sim.common.text import decode, unguard
from pcsrrr_sim.readers.cells import is_missing
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.sources import Location, content_of, read_rows

Pairs = list[tuple[str, str]]  # predictor, group

_GROUP_HEADER = re.compile(r"group|set|pathway|module|cluster|block|chr|class|categ", re.IGNORECASE)
_UNMARKED = {"", "0", "0.0", "false", "no"}  # in a table with a column of marks for each group
_MARKS = _UNMARKED | {"1", "1.0", "true", "yes", "x"}


def read_groups(location: Location, predictors: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of each group's predictors. Groups may overlap."""
    path = location.path
    pairs = _gmt(location) if path.suffix.lower() == ".gmt" else _table(location, predictors)
    return groups_of(pairs, predictors, str(path))


def groups_of(pairs: Pairs, predictors: Sequence[str], path: str) -> dict[str, list[int]]:
    """Return the positions of each group's predictors, from pairs of names found in ``path``."""
    find, position = finder(predictors), {name: j for j, name in enumerate(predictors)}
    unknown = list(dict.fromkeys(name for name, _ in pairs if find(name) is None))
    members: dict[str, set[int]] = {}
    for name, group in pairs:
        column = find(name)
        if column is not None and not is_missing(group):
            members.setdefault(group, set()).add(column)
    grouped = set().union(*members.values())
    is_foreign = 2 * len(unknown) > len({name for name, _ in pairs})
    if not members or (is_foreign and 2 * len(grouped) < len(predictors)):
        raise InputError(
            f"{path}: puts {len(grouped) or 'none'} of the {len(predictors):,} predictors in a "
            f"group. They are {some_of(predictors, 3)}; it names "
            f"{some_of(unknown, 3) or 'no others'}. Spell them as X does, and delete the rest."
        )
    if unknown:
        warn(f"{path}: X has no column {some_of(unknown)}, so these are left out.")
    alone = [name for name, j in position.items() if j not in grouped]
    if alone:
        warn(f"{path}: no group has {some_of(alone)}. These get the group lasso alone.")
    return {group: sorted(columns) for group, columns in members.items()}


def _gmt(location: Location) -> Pairs:
    """Read a GMT file: each line is a group's name, a description and its members."""
    pairs, path = [], location.path
    for number, line in enumerate(decode(content_of(path), path).split("\n"), 1):
        group, *rest = (cell.strip().strip('"') for cell in line.split("\t"))
        if group and not group.startswith("#"):
            if not rest:
                cause = "expected a name, a description and members, with tabs between"
                raise InputError(f"{path}, line {number}: {cause}.")
            pairs += [(name, group) for name in rest[1:] if name]
    return pairs


def _table(location: Location, predictors: Sequence[str]) -> Pairs:
    rows, find = [[*map(unguard, row.cells)] for row in read_rows(location)], finder(predictors)
    filled = [len(row) - row.count("") for row in rows]
    if not rows:
        raise InputError(f"{location.path}: the file is empty.")
    if max(filled) == 1:
        labels = ["".join(row) for row in rows]
        return _in_order(labels[len(labels) == len(predictors) + 1 :], predictors, location)
    # Whatever stands above the first predictor is a title or a header.
    knows = (filled[i] > 1 and any(find(c) is not None for c in row) for i, row in enumerate(rows))
    start = next((i for i, found in enumerate(knows) if found), 0)
    width = max(map(len, rows[start:]))
    header = [""] * width + (rows[start - 1] if start else [])
    header = header[-width:] if len(header) < 2 * width else header[width:]  # R's is one short
    padded = (row + [""] * (width - len(row)) for row in rows[start:])
    columns = [
        each for each in zip(header, zip(*padded, strict=True), strict=False) if any(each[1])
    ]
    if len(columns) <= 1:
        return _in_order(columns[0][1], predictors, location)
    if all(title and _is_a_list(cells, find) for title, cells in columns):
        return [(name, title) for title, cells in columns for name in cells if not is_missing(name)]
    columns.sort(key=lambda column: -sum(find(cell) is not None for cell in {*column[1]}))
    (_, names), *others = columns
    if len(others) > 1 and all(title and {*map(str.lower, c)} <= _MARKS for title, c in others):
        cells = (
            (name, title, c) for title, each in others for name, c in zip(names, each, strict=True)
        )
        return [(name, title) for name, title, cell in cells if cell.lower() not in _UNMARKED]
    if len(others) > 1:
        headed = [each for each in others if _GROUP_HEADER.search(each[0])]
        exact = [each for each in headed if each[0].lower() in ("group", "groups")]
        titled = [each for each in others if each[0]] if start else others
        repeating = [each for each in titled if len({*each[1]}) < len(each[1])]
        others = exact or headed or repeating or titled
        if len(others) != 1:
            raise InputError(
                f"{location.path}: beside the predictors, several columns could be their groups. "
                "Give that one the header 'group'."
            )
        note(f"{location.path}: the groups are in the column {others[0][0]!r}.")
    return list(zip(names, others[0][1], strict=True))


def _is_a_list(cells: Sequence[str], find: Callable[[str], int | None]) -> bool:
    """Say whether a column lists one group's members: it has predictors, and each only once."""
    names = [cell for cell in cells if not is_missing(cell)]
    return len(set(names)) == len(names) and any(find(name) is not None for name in names)


def _in_order(labels: Sequence[str], predictors: Sequence[str], location: Location) -> Pairs:
    if len(labels) != len(predictors):
        raise InputError(
            f"{location.path}: has {len(labels)} group labels for {len(predictors)} predictors."
        )
    if set(labels) == set(predictors):
        raise InputError(f"{location.path}: names the predictors, but has no column of groups.")
    return list(zip(predictors, labels, strict=True))
