"""Open a table: in any supported file, or in a data frame or an array."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.options import entries_of
from pcsrrr_sim.readers.cells import Cells, Row, read_by_library, unpacked
from pcsrrr_sim.readers.formats import delimited, frames, r, workbook
from pcsrrr_sim.readers.layout.labelling import is_row_numbers
from pcsrrr_sim.readers.layout.sheet import Sheet, sheet_of
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.settings import UNSTATED, Layout

FORMATS: dict[str, Callable[[bytes, Path, str | None], Cells | Matrix]] = {  # any other is text
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), workbook.read_cells),
    **dict.fromkeys(r.SUFFIXES, r.read_table),
    ".dta": frames.read_stata,
    **dict.fromkeys((".sav", ".zsav"), frames.read_spss),
    **dict.fromkeys((".parquet", ".pq"), frames.read_parquet),
}
_PACKED: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_UNREAD = re.compile(
    r"\.(arff|gct|mtx|vcf|bed|html?|xml|json|np[yz]|h5.*|mat|sas7bdat|ods|zip|pdf)"
)
_WITH_PART = re.compile(r"(.+?\.(?:xls[xm]?|rda|rdata|rds)):(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Location:
    """A file, and perhaps a sheet or an R object within it: ``FILE:PART``.

    A table in memory is its ``frame``, and then ``path`` is only a name for messages.
    """

    path: Path
    part: str | None = None
    layout: Layout = UNSTATED  # what the user has stated of it
    option: str = "x_layout"  # that states it
    frame: Any = field(default=None, compare=False)

    @classmethod
    def parse(cls, text: str, layout: Layout = UNSTATED, option: str = "x_layout") -> "Location":
        match = _WITH_PART.fullmatch(text)
        file, part = match.groups() if match else (text, None)
        return cls(Path(file).expanduser(), part, layout, option)

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)


def open_sheet(location: Location, key: str | None = None) -> Sheet:
    """Read a table's cells. The columns of ``key`` label its rows, if it has them all."""
    if location.frame is not None:
        sheet = _of_frame(location)
    elif isinstance(table := _read(location), Cells):
        sheet = sheet_of(table, location.layout, location.option, key)
    else:
        sheet = _of_table(table, location)
    if key is None or location.layout.id is not None:
        return sheet
    names = sheet.grid.columns or sheet.first_line or []
    find = finder([name.lstrip("#") for name in names])
    found = [find(entry.lstrip("#")) for entry in entries_of([key], names)]
    if None in found or not found:
        return sheet
    stated = Layout(header=True, id=tuple(names[j] for j in found if j is not None))
    return replace(sheet, layout=stated.completed_by(sheet.layout), has_the_key=True)


def read_rows(location: Location) -> list[Row]:
    """Return a small table as text."""
    if location.path.suffix.lower() in r.SUFFIXES:
        with read_by_library(location.path, "R"):
            return r.read_groups(content_of(location.path), location.path, location.part)
    table = _read(location)
    if isinstance(table, Cells):
        return [row.stripped() for row in table.rows]
    rows = [table.names(""), *zip(*map(table.labels, range(table.width)), strict=True)]
    return [Row(line, list(cells)) for line, cells in enumerate(rows, 1)]


def content_of(path: Path) -> bytes:
    """Return a file's unpacked content, within the limit on its size."""
    with read_by_library(path, "compressed"):
        return _unpacked(path) if path.is_file() else _piped(path)


def _unpacked(path: Path) -> bytes:
    return unpacked(_PACKED.get(path.suffix.lower(), open)(path, "rb"), path)


_piped = lru_cache(3)(_unpacked)  # a pipe can be read only once, and trying advice reads again


def _read(location: Location) -> Cells | Matrix:
    """Read a file by its ending: as rows of text, or as a table whose columns have types."""
    path = location.path
    ending = (path.with_suffix("") if path.suffix.lower() in _PACKED else path).suffix.lower()
    if _UNREAD.fullmatch(ending):
        raise InputError(
            f"{path}: this kind of file is not read. Save the table as CSV, or as one of "
            f"{', '.join(FORMATS)}."
        )
    if ending not in FORMATS:
        return delimited.read_cells(content_of(path), path, location.layout)
    content = content_of(path)
    with read_by_library(path, ending):
        return FORMATS[ending](content, path, location.part)


def _of_frame(location: Location) -> Sheet:
    """Open a data frame or an array.

    A frame's index is its ids. As in a file, row numbers give way to a column of real ids.
    """
    given, source = location.frame, str(location)
    has_labels = isinstance(given, pd.DataFrame | pd.Series)
    try:
        frame = pd.DataFrame(given.toarray() if hasattr(given, "toarray") else given)
    except (TypeError, ValueError):
        raise InputError(f"{source}: must be a data frame, a 2-D array or a file's name.") from None
    table = frames.of_frame(frame.infer_objects(), source, with_index=has_labels)
    implied = Layout(samples="rows")
    if not has_labels and isinstance(frame.columns, pd.RangeIndex):
        table, implied = replace(table, columns=None), replace(implied, id=(), ignore=())
    elif has_labels and (frame.index.nlevels > 1 or not is_row_numbers(table, 0)):
        implied = replace(implied, id=tuple(f"@{k + 1}" for k in range(frame.index.nlevels)))
    sheet = _of_table(table, replace(location, layout=location.layout.completed_by(implied)))
    return replace(sheet, is_frame=True)


def _of_table(table: Matrix, location: Location) -> Sheet:
    """Make a sheet of a table with typed columns, whose header needs no guess."""
    stated = location.layout
    if stated.skip:
        table = table.rows([i for i in range(len(table.values)) if i + 1 not in stated.skip])
    if not len(table.values):
        raise InputError(f"{table.source}: no row is left to read.")
    layout = replace(stated, header=table.columns is not None)
    return Sheet(table, layout, location.option, all_lines_are_stated=stated.states_all_lines)
