"""The files of Stata, SPSS and Parquet, each by its usual library."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pcsrrr_sim.readers.formats.frames import name_of, of_frame
from pcsrrr_sim.readers.matrix import Matrix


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
