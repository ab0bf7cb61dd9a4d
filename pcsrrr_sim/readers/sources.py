"""Open a table: in any supported file, or in a data frame or an array."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.cells import Cells, Row
from pcsrrr_sim.readers.formats import delimited, frames, r, statistical, workbook
from pcsrrr_sim.readers.formats.opening import opened, peek, refuse_unread
from pcsrrr_sim.readers.layout.labelling import is_row_numbers
from pcsrrr_sim.readers.layout.sheet import Sheet, sheet_of
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import entries_of, finder
from pcsrrr_sim.readers.settings import UNSTATED, Layout

_WITH_PART = re.compile(r"(.+?\.(?:xls[xm]?|rda|rdata|rds)):(.+)", re.IGNORECASE)


class FileFormat(NamedTuple):
    """A format gives rows of text, or else a table whose columns have types. R gives either."""

    start: bytes  # a pattern for how its content begins
    cells: Callable[[IO[bytes], Path, str | None, Layout], Cells] | None = None
    table: Callable[[IO[bytes], Path, str | None], Matrix] | None = None


FORMATS = {  # the first that fits
    "R": FileFormat(
        rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n", r.read_cells, r.read_table
    ),
    "workbook": FileFormat(rb"PK\x03\x04|\xd0\xcf\x11\xe0", workbook.read_cells),
    "Stata": FileFormat(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", table=statistical.read_stata),
    "SPSS": FileFormat(rb"\$FL[23]", table=statistical.read_spss),
    "Parquet": FileFormat(rb"PAR1[\x15\x19]", table=statistical.read_parquet),
    "text": FileFormat(rb"", delimited.read_cells),
}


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
    sheet = _of_file(location, key) if location.frame is None else _of_frame(location)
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
    with opened(location.path) as stream:
        form = _format_of(stream, location.path)
        if form.cells is not None:
            cells = form.cells(stream, location.path, location.part, location.layout)
            return [row.stripped() for row in cells.rows]
        assert form.table is not None
        table = form.table(stream, location.path, location.part)
    rows = [table.names(""), *zip(*map(table.labels, range(table.width)), strict=True)]
    return [Row(line, list(cells)) for line, cells in enumerate(rows, 1)]


def _of_file(location: Location, key: str | None) -> Sheet:
    stated, path = location.layout, location.path
    with opened(path) as stream:
        form = _format_of(stream, path)
        if form.table is not None:
            return _of_table(form.table(stream, path, location.part), location)
        assert form.cells is not None
        return sheet_of(
            form.cells(stream, path, location.part, stated), stated, location.option, key
        )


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


def _format_of(stream: IO[bytes], path: Path) -> FileFormat:
    head = peek(stream, 65536)
    refuse_unread(head, path)
    if path.suffix.lower() in r.SUFFIXES:
        return FORMATS["R"]
    return next(form for form in FORMATS.values() if re.match(form.start, head))
