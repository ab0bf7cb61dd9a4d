"""The files of Stata, SPSS and Parquet, each by its usual library."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.formats.frames import of_frame
from pcsrrr_sim.readers.matrix import Matrix


def read_stata(stream: IO[bytes], path: Path, part: str | None) -> Matrix:
    """Read a Stata file, with its value labels."""
    with _reading(path, "Stata"):
        with pd.read_stata(stream, iterator=True) as reader:
            codes = reader.read(convert_categoricals=False)
            labelled = reader.value_labels()
        stream.seek(0)
        frame = pd.read_stata(stream) if labelled else codes
    return _with_value_labels(codes, frame, path)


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
    return of_frame(frame, str(path), with_index=not frame.index.equals(pd.RangeIndex(len(frame))))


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
    texts = {}
    for j, name in enumerate(codes):
        column = frame[name]
        if column.dtype == "category" and all(isinstance(x, str) for x in column.dropna()):
            texts[j] = ["" if pd.isna(label) else label for label in column]
    return replace(table, texts=table.texts | texts, factors=frozenset(texts))
