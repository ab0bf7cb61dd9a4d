"""R's vectors, matrices and data frames, as the tables that write.csv would make of them."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.readers.cells import Row, check_cells
from pcsrrr_sim.readers.formats.frames import of_numbers, of_text, side_by_side
from pcsrrr_sim.readers.formats.r_objects import (
    Found,
    attributes,
    classes,
    elements,
    find,
    is_list,
    labels,
    numbers,
)
from pcsrrr_sim.readers.layout.labelling import default_labelling
from pcsrrr_sim.readers.layout.sheet import Sheet
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.settings import Layout

SUFFIXES = (".rda", ".rdata", ".rds")

_UNFIT = (TypeError, ValueError, KeyError, AttributeError, IndexError)
_COMPACT_LENGTH = 2  # R stores the row names 1 to n as c(NA, -n)


def read_table(data: bytes, path: Path, name: str | None) -> Matrix:
    """Read an R vector, matrix or data frame."""
    found = find(data, path, name)
    source = f"{path}:{found.name}"
    try:
        table, rows = _table(found.node, found.name.rpartition("$")[2], source)
        if rows is None and found.frame is not None:  # a column has the samples of its frame
            rows = _ids_of_frame(found, source)
    except _UNFIT:
        hint = ""
        if is_list(found.node):
            hint = f" It holds {some_of(f'{found.name}${key}' for key, _ in elements(found.node))}."
        kind = f" ({classes(found.node)[0]})" if classes(found.node) else ""
        raise InputError(f"{source}: is not a vector, matrix or data frame{kind}.{hint}") from None
    if not table.values.size:
        raise InputError(f"{source}: is empty.")
    if rows is None or table.columns is None:
        return replace(table, ids=rows)
    return side_by_side([of_text(rows, len(rows), [""], source), table])


def read_groups(data: bytes, path: Path, name: str | None) -> list[Row]:
    """Read groups: a vector, a list of vectors, a data frame, or ``object@attribute``."""
    owner, _, attribute = (name or "").partition("@")
    found = find(data, path, owner or None)
    node, source = found.node, f"{path}:{name or found.name}"
    if attribute:
        node = attributes(found.node).get(attribute)
    if node is None:
        hint = suggest(attribute, attributes(found.node))
        raise InputError(f"{path}:{found.name}: has no attribute {attribute!r}. {hint}")
    try:
        if is_list(node):
            rows = [[each, key] for key, group in elements(node) for each in labels(group) or ()]
        else:
            table, names = _table(node, "group", source)
            columns = [table.labels(j) for j in range(table.values.shape[1])]
            header = table.names("V")
            if names:
                columns, header = [names, *columns], ["", *header]
            rows = [[cell or "NA" for cell in row] for row in zip(*columns, strict=True)]
            if table.width > 1:
                rows.insert(0, header)
        if not rows:
            raise ValueError
    except _UNFIT:
        raise InputError(f"{source}: is not a vector, list or table of groups.") from None
    return [Row(k + 1, row) for k, row in enumerate(rows)]


def _table(node: Any, name: str, source: str) -> tuple[Matrix, list[str] | None]:
    """Return an object's columns, and its row names."""
    held = attributes(node)
    if node.info.type.name == "VEC":
        parts = [(key, _table(each, key, source)[0]) for key, each in elements(node)]
        if is_list(node) and any(part.values.shape[1] > 1 for _, part in parts):
            raise TypeError
        counts = Counter(column for _, part in parts for column in part.columns or ())
        table = side_by_side([_named(part, key, counts) for key, part in parts])
        return table, _row_names(node)
    if node.info.type.name == "S4":
        rows, columns = map(labels, held["Dimnames"].value)
        return of_numbers(_of_matrix_package(node, source), columns, source), rows
    rows, columns, shape = labels(held.get("names")), [name], [len(node.value), 1]
    if "dim" in held:
        shape = [*numbers(held["dim"]).astype(int).tolist(), 1][: max(len(held["dim"].value), 2)]
        given = held["dimnames"].value if "dimnames" in held else [None] * len(held["dim"].value)
        rows, columns = [*map(labels, given), [name]][:2]
    count, width = shape
    if node.info.type.name == "STR" or {"factor", "Date", "POSIXct"} & {*classes(node)}:
        table = of_text(labels(node) or [], count, columns, source)
        if "levels" in held:
            levels = dict.fromkeys(columns or (), labels(held["levels"]) or [])
            table = replace(table, factors=frozenset(range(width)), levels=levels)
        return table, rows
    return of_numbers(numbers(node).reshape((count, width), order="F"), columns, source), rows


def _of_matrix_package(node: Any, source: str) -> Floats:
    """Make dense a general, symmetric or triangular matrix, stored by column, row or triplet."""
    slots, kind = attributes(node), classes(node)[0]
    rows, columns = numbers(slots["Dim"]).astype(int).tolist()
    check_cells(rows * columns, source)
    if kind[1:] == "geMatrix":
        return numbers(slots["x"]).reshape((rows, columns), order="F")
    if kind[2:] not in ("CMatrix", "RMatrix", "TMatrix"):
        raise TypeError
    at = {key: numbers(slots[key]).astype(int) for key in "ijp" if key in slots}
    if "p" in at:
        at["j" if "i" in at else "i"] = np.repeat(np.arange(len(at["p"]) - 1), np.diff(at["p"]))
    dense = np.zeros((rows, columns))
    np.add.at(dense, (at["i"], at["j"]), numbers(slots["x"]) if "x" in slots else 1.0)
    if kind[1] == "s":
        dense += dense.T - np.diag(dense.diagonal())
    if labels(slots.get("diag")) == ["U"]:
        np.fill_diagonal(dense, 1.0)
    return dense


def _named(part: Matrix, key: str, counts: Counter[str]) -> Matrix:
    """Name the columns of a frame's element. A matrix keeps its own, if they are distinct."""
    if part.values.shape[1] == 1:
        return replace(part, columns=[key])
    if part.columns and all(counts[name] == 1 for name in part.columns):
        return part
    return replace(part, columns=[f"{key}.{name}" for name in part.names("")])


def _row_names(frame: Any) -> list[str] | None:
    """Return a frame's row names, or None for automatic ones, which R stores as NA and a count."""
    names = labels(attributes(frame).get("row.names"))
    return None if names is None or (len(names) == _COMPACT_LENGTH and not names[0]) else names


def _ids_of_frame(found: Found, source: str) -> list[str] | None:
    rows = _row_names(found.frame)
    plain = [(k, each) for k, each in elements(found.frame) if each.info.type.name != "VEC"]
    parts = [_table(each, k, source)[0] for k, each in plain if "dim" not in attributes(each)]
    leading = [of_text(rows, len(rows), [""], source)] if rows else []
    stand_in = Matrix(source, np.zeros((len(parts[0].values) if parts else 0, 1)), ["values"])
    if not parts:
        return rows
    sheet = Sheet(side_by_side([*leading, *parts, stand_in]), Layout(header=True))
    return default_labelling(sheet).labels or None
