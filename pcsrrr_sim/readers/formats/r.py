"""Matrices and their attributes from R's .rda and .rds files, with no R installed."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.text import read_bytes

SUFFIXES = (".rda", ".rdata", ".rds")


def read_r_matrix(path: Path, name: str | None) -> Matrix:
    """Read a numeric matrix or data frame. It may be an element of a list."""
    source, node = _find(path, name)
    attributes = _attributes(node)
    try:
        if "dim" in attributes:
            values = _filled(node.value).reshape(attributes["dim"].value, order="F")
            labels = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
            ids, columns = map(_labels, labels)
        else:
            if any("levels" in _attributes(column) for column in node.value):
                raise ValueError
            values = np.column_stack([_filled(column.value) for column in node.value])
            rows, columns = attributes["row.names"], _labels(attributes["names"])
            ids = _labels(rows) if len(rows.value) == len(values) > 2 else None
        _, _ = values.shape
    except (TypeError, ValueError, KeyError, AttributeError):
        raise InputError(f"{source}: is not a numeric matrix or data frame.") from None
    for i, j in np.argwhere(~np.isfinite(values))[:1]:
        row, column = ids[i] if ids else i + 1, columns[j] if columns else j + 1
        raise InputError(f"{source}, row {row}, column {column}: the value is missing or infinite.")
    return Matrix(source, values, columns, ids)


def read_r_labels(path: Path, name: str | None) -> list[str]:
    """Read a vector or, as ``object@attribute``, an attribute."""
    owner, _, attribute = (name or "").partition("@")
    source, node = _find(path, owner or None)
    if attribute:
        attributes = _attributes(node)
        if attribute not in attributes:
            hint = suggest(attribute, attributes)
            raise InputError(f"{source}: has no attribute {attribute!r}. {hint}")
        node = attributes[attribute]
    try:
        return _labels(node) or []
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{source}: is not a vector of group labels.") from None


def _find(path: Path, name: str | None) -> tuple[str, Any]:
    # rdata's conversion drops attributes, so this walks its parse tree.
    from rdata.parser import parse_data

    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse_data(data, extension=path.suffix.lower()).object
        top = _pairs(root) if root.info.type.name == "LIST" else {path.stem: root}
        objects = dict(_with_elements(top))
    except Exception as error:  # rdata has no error class of its own
        raise InputError(f"{path}: not a readable R data file ({error}).") from None
    if name is None and len(objects) > 1:
        example = f"{path}:{list(objects)[-1]}"
        raise InputError(f"{path}: holds {some_of(objects)}. Name one, as in {example}")
    if name is not None and name not in objects:
        raise InputError(f"{path}: has no object {name!r}. {suggest(name, objects)}")
    name = name or next(iter(objects))
    return f"{path}:{name}", objects[name]


def _with_elements(objects: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, node in objects.items():
        attributes = _attributes(node)
        if node.info.type.name == "VEC" and "names" in attributes and "row.names" not in attributes:
            elements = dict(zip(_labels(attributes["names"]) or [], node.value, strict=True))
            yield from _with_elements({k: v for k, v in elements.items() if k not in objects})
        else:
            yield name, node


def _pairs(node: Any) -> dict[str, Any]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[_text(symbol.value)], node = node.value
    return pairs


def _attributes(node: Any) -> dict[str, Any]:
    return _pairs(node.attributes)


def _filled(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _labels(node: Any) -> list[str] | None:
    """Return a vector as text, with "" for NA."""
    if node is None or node.value is None:
        return None
    if node.info.type.name == "STR":
        return [_text(each) for each in node.value]
    numbers = _filled(node.value)
    if levels := _labels(_attributes(node).get("levels")):
        return ["" if np.isnan(code) else levels[int(code) - 1] for code in numbers]
    return ["" if np.isnan(number) else f"{number:.15g}" for number in numbers]


def _text(node: Any) -> str:
    data: bytes = node.value or b""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
