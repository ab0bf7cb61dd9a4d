"""The files of Stata, SPSS and Parquet, each by its usual library."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.formats.frames import name_of, of_frame
from pcsrrr_sim.readers.matrix import Matrix


def read_stata(stream: IO[bytes], path: Path, part: str | None) -> Matrix:
    """Read a Stata file, with its value labels."""
    with _reading(path, "Stata"):
        codes = pd.read_stata(stream, convert_categoricals=False)
        stream.seek(0)
        return _with_value_labels(codes, _labelled(stream), path)


def _labelled(stream: IO[bytes]) -> pd.DataFrame:
    """Return a Stata file's columns with labels in place of their codes.

    pandas refuses two codes that share a label. So each label has its code in front as it is read.
    """

    def without_code(value: object) -> object:
        return value.partition(" ")[2] if isinstance(value, str) else value

    with pd.read_stata(stream, iterator=True) as reader:
        for labels in reader.value_labels().values():
            labels.update({code: f"{code} {label}" for code, label in labels.items()})
        frame = reader.read()
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].astype(object).map(without_code).astype("category")
    return frame


def read_spss(stream: IO[bytes], path: Path, part: str | None) -> Matrix:
    """Read an SPSS file. The codes that it declares to be missing are read as missing."""
    with _reading(path, "SPSS"):
        import pyreadstat

        codes, about = pyreadstat.read_sav(stream)  # type: ignore[call-overload]
        return _with_value_labels(codes, pyreadstat.set_value_labels(codes, about), path)


def read_parquet(stream: IO[bytes], path: Path, part: str | None) -> Matrix:
    """Read a Parquet file, with any index that pandas stored."""
    with _reading(path, "Parquet"):
        frame = pd.read_parquet(stream)
    is_default = frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))
    return of_frame(frame, str(path), with_index=not is_default)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError:
        raise InputError(
            f"{path}: reading {kind} files needs a further library. Run pip install "
            "pyreadstat pyarrow, which is the extra 'formats' of pcsrrr-sim."
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries raise errors of many classes
        raise InputError(f"{path}: not a readable {kind} file ({error}).") from None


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
