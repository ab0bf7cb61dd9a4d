"""Tables whose columns have types: data frames, and the files of Stata, SPSS and Parquet."""

import io
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.readers.cells import LONG, check_cells, converted, proposed_decimal
from pcsrrr_sim.readers.matrix import Matrix


def of_frame(frame: pd.DataFrame, source: str, with_index: bool) -> Matrix:
    """Return a frame as ``to_csv`` would write it, with the levels of its index first."""
    check_cells(frame.size, source)
    if not frame.size:
        raise InputError(f"{source}: is empty.")
    parts = []
    for level in range(frame.index.nlevels if with_index else 0):
        index = frame.index.get_level_values(level)
        parts.append(of_text(_texts(index), len(frame), [name_of(index.name)], source))
    kinds = [pd.api.types.is_numeric_dtype(t) and t.kind != "c" for t in frame.dtypes]
    for is_numeric, run in groupby(range(len(kinds)), kinds.__getitem__):
        positions = list(run)
        block = frame.iloc[:, positions[0] : positions[-1] + 1]
        if is_numeric:
            values = block.to_numpy(float, copy=True, na_value=np.nan)
            part = of_numbers(values, list(map(name_of, block.columns)), source)
            long = np.flatnonzero((np.abs(values) >= LONG).any(axis=0)).tolist()
            digits = {
                j: _texts(block.iloc[:, j]) for j in long if block.dtypes.iloc[j].kind in "iu"
            }
            parts.append(replace(part, texts=part.texts | digits))
            continue
        for name, column in block.items():
            part = of_text(_texts(column), len(frame), [name_of(name)], source)
            if isinstance(column.dtype, pd.CategoricalDtype):
                levels = {name_of(name): _texts(column.cat.categories)}
                part = replace(part, factors=frozenset([0]), levels=levels)
            parts.append(part)
    return side_by_side(parts)


def name_of(label: Any) -> str:
    """Return a frame's label as text. The levels of a MultiIndex are joined by underscores."""
    parts = label if isinstance(label, tuple) else [label]
    return "_".join(str(part) for part in parts if part is not None and part != "")


def of_numbers(values: Floats, columns: list[str] | None, source: str) -> Matrix:
    """Make a table of numbers. Infinite values become text, to be refused by name if used."""
    infinite = np.isinf(values)
    where = np.flatnonzero(infinite.any(axis=0)).tolist()
    texts = {j: ["Inf" if cell else "" for cell in infinite[:, j].tolist()] for j in where}
    values[infinite] = np.nan
    return Matrix(source, values, columns, texts=texts)


def of_text(cells: list[str], count: int, columns: list[str] | None, source: str) -> Matrix:
    """Make a table of text cells, given ``count`` for each column, one column after another."""
    width = len(cells) // count
    by_row = np.array(cells, object).reshape(width, count).T.tolist()
    verbatim = [0] if width == 1 else []  # a lone column may hold ids
    values, texts = converted(by_row, proposed_decimal(cells, None), False, verbatim)
    return Matrix(source, values, columns, texts=texts)


def side_by_side(parts: list[Matrix]) -> Matrix:
    """Join tables that have the same rows."""
    starts = np.cumsum([0] + [part.values.shape[1] for part in parts]).tolist()
    placed = list(zip(starts, parts, strict=False))
    return Matrix(
        parts[0].source,
        np.hstack([part.values for part in parts]),
        [name for part in parts for name in part.columns or ()],
        texts={at + j: texts for at, part in placed for j, texts in part.texts.items()},
        factors=frozenset(at + j for at, part in placed for j in part.factors),
        levels={name: order for part in parts for name, order in (part.levels or {}).items()},
    )


def _texts(column: Any) -> list[str]:
    cells = zip(column.astype(str), pd.isna(column), strict=True)
    return ["" if is_missing else text for text, is_missing in cells]


def read_stata(data: bytes, path: Path, part: str | None) -> Matrix:
    """Read a Stata file, with its value labels."""
    with pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader:
        codes, labels = reader.read(), reader.value_labels()
    # A column's set of labels is known only to the conversion, which refuses a repeated label.
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        for each in reader.value_labels().values():
            each.update({code: f"{code} {label}" for code, label in each.items()})
        frame = reader.read()
    plain = {f"{code} {label}": label for each in labels.values() for code, label in each.items()}
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].astype(object).replace(plain).astype("category")
    return _with_value_labels(codes, frame, path)


def read_spss(data: bytes, path: Path, part: str | None) -> Matrix:
    """Read an SPSS file. The codes that it declares to be missing are read as missing."""
    import pyreadstat

    codes, about = pyreadstat.read_sav(io.BytesIO(data))
    return _with_value_labels(codes, pyreadstat.set_value_labels(codes, about), path)


def read_parquet(data: bytes, path: Path, part: str | None) -> Matrix:
    """Read a Parquet file, with any index that pandas stored."""
    frame = pd.read_parquet(io.BytesIO(data))
    is_default = frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))
    return of_frame(frame, str(path), with_index=not is_default)


def _with_value_labels(codes: pd.DataFrame, frame: Mapping[str, Any], path: Path) -> Matrix:
    """Make a table in which a column with a label for every code is a category."""
    table = of_frame(codes, str(path), with_index=False)
    texts, levels = {}, {}
    for j, name in enumerate(codes):
        column = frame[name]
        if column.dtype == "category" and all(isinstance(x, str) for x in column.dropna()):
            texts[j] = ["" if pd.isna(label) else label for label in column]
            levels[name_of(name)] = list(
                dict.fromkeys(column[codes[name].sort_values().index].dropna())
            )
    return replace(table, texts=table.texts | texts, factors=frozenset(texts), levels=levels)
