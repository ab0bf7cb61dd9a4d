"""Read a table from any supported file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from pcsrrr_sim.readers.formats import delimited, r, workbook
from pcsrrr_sim.readers.formats.cells import Cells, Row, to_matrix
from pcsrrr_sim.readers.formats.unread import refuse_unread
from pcsrrr_sim.readers.ids import with_ids
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.opening import opened, peek

_WITH_PART = re.compile(r"(.+?\.(?:xlsx|xlsm|rda|rdata|rds)):(.+)", re.IGNORECASE)


class Format(NamedTuple):
    start: bytes  # a pattern for how its content begins
    cells: Callable[[IO[bytes], Path, str | None], Cells]
    table: Callable[[IO[bytes], Path, str | None], Matrix] | None = None  # if it holds numbers


FORMATS = {  # the first that fits
    "R": Format(
        rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n", r.read_cells, r.read_table
    ),
    "workbook": Format(rb"PK\x03\x04", workbook.read_cells),
    "text": Format(rb"", delimited.read_cells),
}


@dataclass(frozen=True)
class Location:
    """A file, and perhaps a sheet or an R object within it: ``FILE:PART``."""

    path: Path
    part: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Location":
        match = _WITH_PART.fullmatch(text)
        file, part = match.groups() if match else (text, None)
        return cls(Path(file).expanduser(), part)


def read_matrix(location: Location) -> Matrix:
    """Return the table, with its ids taken out of its columns."""
    with opened(location.path) as stream:
        form, where = _format_of(stream, location.path), (stream, location.path, location.part)
        table = form.table(*where) if form.table else to_matrix(form.cells(*where))
    return table if table.ids else with_ids(table)


def read_rows(location: Location) -> list[Row]:
    """Return a small table as text."""
    with opened(location.path) as stream:
        cells = _format_of(stream, location.path).cells(stream, location.path, location.part)
        return [row.stripped() for row in cells.rows]


def _format_of(stream: IO[bytes], path: Path) -> Format:
    refuse_unread(head := peek(stream, 65536), path)
    if path.suffix.lower() in r.SUFFIXES:
        return FORMATS["R"]
    return next(form for form in FORMATS.values() if re.match(form.start, head))
