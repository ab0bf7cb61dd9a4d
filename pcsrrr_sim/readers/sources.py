"""Open a table in any supported file, and read it by a layout."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.readers.cells import Cells, Row
from pcsrrr_sim.readers.formats import delimited, r, workbook
from pcsrrr_sim.readers.formats.unread import refuse_unread
from pcsrrr_sim.readers.layout import Layout, line_ranges
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.numbers import is_text
from pcsrrr_sim.readers.opening import opened, peek
from pcsrrr_sim.readers.sheet import Sheet, sheet_of

_WITH_PART = re.compile(r"(.+?\.(?:xlsx|xlsm|rda|rdata|rds)):(.+)", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)

UNSTATED = Layout()


class FileFormat(NamedTuple):
    start: bytes  # a pattern for how its content begins
    cells: Callable[[IO[bytes], Path, str | None, Layout], Cells]
    table: Callable[[IO[bytes], Path, str | None], Matrix] | None = None  # if it holds numbers


FORMATS = {  # the first that fits
    "R": FileFormat(
        rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n", r.read_cells, r.read_table
    ),
    "workbook": FileFormat(rb"PK\x03\x04", workbook.read_cells),
    "text": FileFormat(rb"", delimited.read_cells),
}


@dataclass(frozen=True)
class Location:
    """A file, and perhaps a sheet or an R object within it: ``FILE:PART``."""

    path: Path
    part: str | None = None
    layout: Layout = UNSTATED  # what the user has stated of it
    option: str = "--x-layout"  # that states it, for messages

    @classmethod
    def parse(cls, text: str, layout: Layout = UNSTATED, option: str = "--x-layout") -> "Location":
        match = _WITH_PART.fullmatch(text)
        file, part = match.groups() if match else (text, None)
        return cls(Path(file).expanduser(), part, layout, option)

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)


@dataclass(frozen=True)
class Reading:
    """A table with a row for each sample, and the layout that it was read by."""

    table: Matrix
    layout: Layout
    option: str
    header_was_guessed: bool = False  # from a first line of numbers

    @classmethod
    def of(cls, sheet: Sheet, layout: Layout) -> "Reading":
        table = sheet.read(layout)
        stray = _stray_row(table) if layout.samples == "rows" else None
        if stray:
            line, what = stray
            raise InputError(
                f"{table.source}, row {line}: {what}. Remove the row, or "
                f"say {sheet.option} skip={line_ranges([*(layout.skip or ()), line])}."
            )
        return cls(table, layout, sheet.option, sheet.first_line is not None)

    @property
    def source(self) -> str:
        return self.table.source

    def describe(self) -> str:
        """Say in a sentence how the file was read."""
        layout, (count, width) = self.layout, self.table.values.shape
        what = f"{plural(count, 'sample')} in {layout.samples}"
        parts = [f"{what}, with {plural(width - len(self.table.aside), 'variable')}"]
        labelled = "ids" if layout.samples == "rows" else "names"
        if layout.id:
            parts.append(f"{labelled} in column {some_of(layout.id)}")
        elif not (self.table.ids if layout.samples == "rows" else self.table.columns):
            parts.append(f"no {labelled}")
        if not layout.header:
            parts.append("no header")
        elif self.header_was_guessed:
            parts.append("a header of numbers")
        if layout.skip:
            parts.append(f"line {line_ranges(layout.skip)} left out")
        if layout.comment:
            parts.append(f"lines that begin with {layout.comment!r} left out")
        if layout.ignore:
            unless = " unless an option names it" if layout.samples == "rows" else ""
            parts.append(f"column {some_of(layout.ignore, 8)} left out{unless}")
        if layout.missing:
            parts.append(f"{', '.join(layout.missing)} read as missing")
        return f"{self.source}: {'; '.join(parts)}."

    def options(self) -> str:
        """Return the options that state the whole layout."""
        pairs = self.layout.settings().items()
        return shlex.join(word for key, text in pairs for word in (self.option, f"{key}={text}"))


def _stray_row(table: Matrix) -> tuple[int, str] | None:
    """Return the line of a row that cannot be a sample, and what it is instead."""
    if table.ids and _SUMMARY.fullmatch(table.ids[-1]):
        return table.line(len(table.ids) - 1), f"{table.ids[-1]!r} is not a sample"
    repeated = _repeated_header(table)
    if repeated is not None:
        return table.line(repeated), "repeats the header"
    return None


def _repeated_header(table: Matrix) -> int | None:
    """Return the row that holds the header again, as where two files were joined."""
    # A number is no evidence: pandas heads its first column 0, and a sample may be 0 too.
    if table.ids and is_text(table.id_name) and table.id_name in table.ids:
        return table.ids.index(table.id_name)
    names = table.columns or []
    if any(names) and len(table.texts) == table.width:
        for i in range(len(table.values)):
            is_named = all(cells[i] == names[j] for j, cells in table.texts.items())
            if is_named and np.isnan(table.values[i]).all():
                return i
    return None


def open_sheet(location: Location, id_column: str | None = None) -> Sheet:
    """Read a file's cells. ``id_column`` labels its rows, if it has such a column."""
    stated, path = location.layout, location.path
    with opened(path) as stream:
        form = _format_of(stream, path)
        if form.table is None:
            cells = form.cells(stream, path, location.part, stated)
            sheet = sheet_of(cells, stated, location.option, id_column)
        else:
            sheet = _of_table(form.table(stream, path, location.part), location)
    names = [name.lstrip("#") for name in sheet.grid.columns or sheet.first_line or []]
    position = finder(names)(id_column.lstrip("#")) if id_column else None
    if position is None or stated.id is not None:
        return sheet
    name = (sheet.grid.columns or sheet.first_line or [])[position]
    return replace(sheet, layout=sheet.layout.completed_by(Layout(header=True, id=(name,))))


def read_rows(location: Location) -> list[Row]:
    """Return a small table as text."""
    with opened(location.path) as stream:
        form = _format_of(stream, location.path)
        cells = form.cells(stream, location.path, location.part, location.layout)
        return [row.stripped() for row in cells.rows]


def _of_table(table: Matrix, location: Location) -> Sheet:
    """An R object has no lines, and its names are no guess."""
    stated = location.layout
    if stated.skip:
        kept = [i for i in range(len(table.values)) if i + 1 not in stated.skip]
        table = table.rows(kept)
    return Sheet(table, replace(stated, header=table.columns is not None), location.option)


def _format_of(stream: IO[bytes], path: Path) -> FileFormat:
    head = peek(stream, 65536)
    refuse_unread(head, path)
    if path.suffix.lower() in r.SUFFIXES:
        return FORMATS["R"]
    return next(form for form in FORMATS.values() if re.match(form.start, head))
