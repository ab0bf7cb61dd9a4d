"""R's .rda and .rds files, as the tables that write.csv would make of them. No R is needed.

rdata's conversion drops attributes, so this walks its parse tree.
"""

import bz2
import gzip
import io
import lzma
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import InputError, some_of, suggest
from pcsrrr_sim.readers.cells import Row, check_cells, unpacked
from pcsrrr_sim.readers.formats.frames import of_numbers, of_text, side_by_side
from pcsrrr_sim.readers.layout.labelling import default_labelling
from pcsrrr_sim.readers.layout.sheet import Sheet
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.settings import Layout

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
SUFFIXES = (".rda", ".rdata", ".rds")

_UNFIT = (TypeError, ValueError, KeyError, AttributeError, IndexError)
_COMPACT_LENGTH = 2  # R stores the row names 1 to n as c(NA, -n)


class Found(NamedTuple):
    """An object in an R file, with the name by which a user would ask for it."""

    name: str  # such as train$x
    node: Any
    frame: Any = None  # the data frame that it is a column of


def find(data: bytes, path: Path, name: str | None) -> Found:
    """Take the object with that full name, or else the only one whose name ends so."""
    every = [each for pair in _top(data, path).items() for each in _walk(*pair)]
    whole = [each for each in every if each.frame is None and not is_list(each.node)]
    if name is None:
        if len(whole) == 1:
            return whole[0]
        if not whole:
            raise InputError(f"{path}: holds no data.")
        names = [each.name for each in whole]
        raise InputError(f"{path}: holds {some_of(names, 12)}. Name one, as in '{path}:{names[0]}'")
    ending = [each for each in every if each.name.endswith(f"${name}")]
    exact = [each for each in every if each.name == name]
    fits = exact or [each for each in ending if each.frame is None] or ending
    if len(fits) > 1:
        names = [each.name for each in fits]
        raise InputError(f"{path}: {name!r} fits {some_of(names, 12)}. Give one of these in full.")
    if not fits:
        hint = suggest(name, [each.name for each in whole[:30]])
        raise InputError(f"{path}: has no object {name!r}. {hint}")
    return fits[0]


def attributes(node: Any) -> dict[str, Any]:
    """Return an R object's attributes by name."""
    return _pairs(node.attributes)


def classes(node: Any) -> list[str]:
    """Return an R object's class attribute, such as ["data.frame"]."""
    return labels(attributes(node).get("class")) or []


def is_list(node: Any) -> bool:
    """Say whether an R object is a list, and no data frame."""
    return bool(node.info.type.name == "VEC") and "row.names" not in attributes(node)


def elements(node: Any) -> list[tuple[str, Any]]:
    """Return an R list's elements with their names. Unnamed ones are numbered from 1."""
    names = labels(attributes(node).get("names")) or [""] * len(node.value)
    return [
        (name or str(k + 1), _resolved(each))
        for k, (name, each) in enumerate(zip(names, node.value, strict=True))
    ]


def numbers(node: Any) -> Floats:
    """Return an R vector as floats, with NaN for NA and for its declared missing codes."""
    if node.info.type.name not in ("REAL", "INT", "LGL"):
        raise TypeError(node.info.type.name)
    if "integer64" in classes(node):  # whole numbers, stored in the bits of doubles
        whole = np.asarray(node.value, float).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    values = np.asarray(np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan))
    declared = attributes(node)  # haven keeps SPSS's codes for missing beside the values
    if "na_values" in declared:
        values[np.isin(values, numbers(declared["na_values"]))] = np.nan
    if "na_range" in declared:
        low, high = numbers(declared["na_range"])
        values[(values >= low) & (values <= high)] = np.nan
    return values


def labels(node: Any) -> list[str] | None:
    """Return a vector as text, with "" for NA."""
    if node is None or node.value is None:
        return None
    if node.info.type.name == "STR":
        return [_text(each).strip() for each in node.value]
    levels = labels(attributes(node).get("levels"))
    if levels:
        return ["" if np.isnan(code) else levels[int(code) - 1] for code in numbers(node)]
    if {"Date", "POSIXct"} & {*classes(node)}:
        is_date = "Date" in classes(node)
        times = pd.to_datetime(np.floor(numbers(node)), unit="D" if is_date else "s", utc=True)
        zone, *_ = labels(attributes(node).get("tzone")) or [""]
        local = times.tz_convert(zone or "UTC")  # as R prints them, and as a CSV file has them
        return list(local.strftime("%Y-%m-%d" if is_date else "%Y-%m-%d %H:%M:%S").fillna(""))
    return ["" if np.isnan(number) else f"{number:.15g}" for number in numbers(node)]


def _top(data: bytes, path: Path) -> dict[str, Any]:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def sequence(expand: Any, kind: type) -> Any:
        """Expand R's compact from:to ourselves, as rdata 1.1 cuts short one that counts down."""

        def expanded(state: Any) -> Any:
            count, start, step = state.value
            check_cells(count, path)  # 1:1e10 takes a few bytes in a file
            return expand(state)[0], (start + step * np.arange(int(count))).astype(kind)

        return expanded

    expanders = dict(DEFAULT_ALTREP_MAP)
    for name, kind in ((b"compact_intseq", np.int32), (b"compact_realseq", float)):
        expanders[name] = sequence(expanders[name], kind)
    for mark, unpack in _PACKED.items():  # R packs these files whatever their ending
        if data.startswith(mark):
            data = unpacked(unpack(io.BytesIO(data)), path)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse_data(data, altrep_constructor_dict=expanders).object
        return _pairs(root) if root.info.type.name == "LIST" else {path.stem: root}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # rdata has no error class of its own
        raise InputError(
            f"{path}: not a readable R data file ({error}). It may hold a model beside "
            "the data. In R, save the table alone, with saveRDS or write.csv."
        ) from None


def _walk(name: str, node: Any, frame: Any = None) -> Iterator[Found]:
    yield Found(name, node, frame)
    if node.info.type.name == "VEC":
        for key, each in elements(node):
            yield from _walk(f"{name}${key}", each, frame if is_list(node) else node)


def _pairs(node: Any) -> dict[str, Any]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        value, rest = node.value
        pairs[_text(_resolved(node.tag).value)], node = _resolved(value), rest
    return pairs


def _resolved(node: Any) -> Any:
    return node.referenced_object or node


def _text(node: Any) -> str:
    data: bytes = node.value or b""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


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
