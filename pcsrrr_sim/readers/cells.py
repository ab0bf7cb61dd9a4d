"""Rows of text cells as a format gives them, their limits, and the numbers that they hold."""

import io
import math
import re
import sys
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import MAX_CELLS, Floats
from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.text import is_number
from pcsrrr_sim.readers.settings import UNSTATED, Layout

MAX_BYTES = 2_000_000_000  # of a file, once it is unpacked
CHUNK = 1 << 22  # bytes that are unpacked at once
MAX_LINES = 5_000_000

_ADVICE = "Keep fewer columns, by screening them first."
_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}", re.ASCII)
_GROUPED = re.compile(r"[-+−]?\d{1,3}(,\d{3})+(\.\d*)?", re.ASCII)
_SWAPPED = str.maketrans(",.", ".,")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "?"}
LOGICALS = {"true": 1, "false": 0, "yes": 1, "no": 0}
LONG = 1e15  # from here a whole number has more digits than a float is sure to keep
_PLAIN = b"0123456789.+-eE \nNAan"  # the bytes of plain numbers, NA and NaN
_ONE_COLUMN: dict[str, Any] = {"names": ["number"], "dtype": float, "skip_blank_lines": False}
_ONE_COLUMN["low_memory"] = False  # the cells come in blocks already
if [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]:  # later ones round rightly
    _ONE_COLUMN["float_precision"] = "round_trip"


class Row(NamedTuple):
    """One line of a file, split into its cells."""

    line: int  # from 1
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def numbers(self) -> int:
        return sum(is_number(cell.strip()) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    def stripped(self) -> "Row":
        return Row(self.line, [cell.strip() for cell in self.cells])


class Cells(NamedTuple):
    """A table as its format gives it: rows of text, with no meaning attached yet."""

    name: str  # for messages
    rows: Iterator[Row]  # those that are not empty
    layout: Layout = UNSTATED  # a text file's encoding, delimiter and comments


def unpacked(stream: IO[bytes], path: Path) -> bytes:
    """Read a stream to its end, and close it. It is refused as soon as it passes the limit."""
    content = io.BytesIO()
    with stream:
        while content.write(stream.read(CHUNK)):
            check_bytes(content.tell(), path)
    return content.getvalue()


def check_bytes(count: int, path: object) -> None:
    """Refuse a file that is too large when unpacked."""
    if count > MAX_BYTES:
        limit = f"the limit for a data file, {MAX_BYTES / 1e9:g} GB when unpacked"
        raise InputError(f"{path}: is larger than {limit}. {_ADVICE}")


def check_cells(count: float, source: object, lines: int = 0) -> None:
    """Refuse a table with too many cells or rows."""
    if count > MAX_CELLS or lines > MAX_LINES:
        limit = f"{MAX_CELLS:,} cells or {MAX_LINES:,} rows"
        raise InputError(f"{source}: is larger than the limit for a table, {limit}. {_ADVICE}")


@contextmanager
def read_by_library(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises of a file into a message, and drop its warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except ImportError:
        extra = "pyreadstat pyarrow, which is the extra 'formats' of pcsrrr-sim"
        raise InputError(f"{path}: needs a further library. Run pip install {extra}.") from None
    except Exception as error:  # they raise errors of many classes
        if getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read ({error}).") from None
        raise InputError(f"{path}: not a readable {kind} file ({error}).") from None


def is_whole(cell: str) -> bool:
    """Say whether a cell is written as an integer."""
    return bool(_WHOLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or a usual word for missing such as NA."""
    return cell.lower() in _MISSING


def is_logical(cell: str) -> bool:
    """Say whether a cell is TRUE, FALSE, yes or no, in any letter case."""
    return cell.lower() in LOGICALS


def is_text(cell: str) -> bool:
    """Say whether a cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


def proposed_decimal(cells: Sequence[str], delimiter: str | None) -> str | None:
    """Return the decimal mark that some cells show, or None if they can be read in two ways."""
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not commas:
        return "point"
    may_be_thousands = delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas))
    return None if may_be_thousands or any("." in c and is_number(c) for c in cells) else "comma"


def converted(
    rows: list[list[str]],
    decimal: str | None,
    is_stated: bool,
    verbatim: Sequence[int],
    worded: Sequence[int] = (),
) -> tuple[Floats, dict[int, list[str]]]:
    """Convert rows of one width. Return the numbers, and by column the text of all other cells.

    ``verbatim`` columns keep the text of their numbers too, as ids such as 007 need. Only where the
    decimal mark ``is_stated`` may the other mark separate thousands. Naming the ``worded`` columns,
    which hold text, only saves time.
    """
    swapped = rows
    if decimal == "comma":
        swapped = [[cell.translate(_SWAPPED) for cell in row] for row in rows]
    values = _numbers(swapped, {*verbatim, *worded}).reshape(len(rows), -1)
    is_kept = ~(np.abs(values) < LONG)
    is_kept[:, list(verbatim)] = True
    texts: dict[int, list[str]] = {}
    for (i, j), plain in zip(np.argwhere(is_kept).tolist(), values[is_kept].tolist(), strict=True):
        cell, value = swapped[i][j].strip(), plain
        if math.isnan(value) and not is_missing(cell):
            grouped = is_stated and _GROUPED.fullmatch(cell)
            value = _plain((cell.replace(",", "") if grouped else cell).replace("−", "-"))
            values[i, j] = value
        if cell and (j in verbatim or not math.isfinite(value) or is_whole(cell)):
            if j not in texts:
                texts[j] = [""] * len(rows)
            texts[j][i] = sys.intern(rows[i][j].strip())
    values[np.isinf(values)] = np.nan
    return values, texts


def _numbers(rows: list[list[str]], skipped: Collection[int]) -> Floats:
    """Read the plain numbers, with NaN for all else and for the ``skipped`` columns.

    They go to pandas as one column, with which it is far quicker than with thousands.
    """
    cells: list[str] = []
    for row in rows:
        cells += row
    for j in skipped:
        cells[j :: len(rows[0])] = [""] * len(rows)
    data = "\n".join(cells).encode(errors="replace") + b"\n"
    if not data.translate(None, _PLAIN):  # pandas would read True as a number
        with suppress(ValueError):
            values = np.array(pd.read_csv(io.BytesIO(data), **_ONE_COLUMN)["number"])
            if len(values) == len(cells):  # as it is not if a cell holds a line break
                return values
    return np.fromiter(map(_plain, cells), float, len(cells))


def _plain(cell: str) -> float:
    try:
        return float(cell) if cell.isascii() and "_" not in cell else np.nan
    except ValueError:
        return np.nan
