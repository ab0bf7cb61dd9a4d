"""Find an object in R's .rda and .rds files, with no R installed.

rdata's conversion drops attributes, so this walks its parse tree.
"""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.readers.cells import check_cells, unpacked

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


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
