"""A sheet of an Excel workbook: .xlsx by openpyxl, and the old .xls by xlrd."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.notes import note
from pcsrrr_sim.readers.cells import Cells, Row, check_bytes, check_cells
from pcsrrr_sim.readers.formats.opening import peek
from pcsrrr_sim.readers.settings import Layout

_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')  # as programs that cannot compute set it
_LEAST_ROWS = 3  # of numbers, for a sheet to count as data and not as notes


def read_cells(stream: IO[bytes], path: Path, wanted: str | None, stated: Layout) -> Cells:
    """Read the rows of the sheet that is named, or of the only one that holds data."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
            return (_read_old if peek(stream, 2) != b"PK" else _read)(stream, path, wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries raise errors of many classes
        raise InputError(f"{path}: not a readable Excel workbook ({error}).") from None


def _read(stream: IO[bytes], path: Path, wanted: str | None) -> Cells:
    import openpyxl

    archive = zipfile.ZipFile(stream)
    check_bytes(sum(each.file_size for each in archive.infolist()), path)
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
        raise InputError(f"{path}: is a zip archive, but no .xlsx workbook. Unpack it first.")
    stored = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    for sheet in stored.worksheets:
        sheet.reset_dimensions()  # some programs misstate them
    named = _named([sheet.title for sheet in stored.worksheets], wanted, path)
    sheets = {title: _rows(stored[title].iter_rows(values_only=True), path) for title in named}
    title = _choose(sheets, path)
    if any(_has_formulas(archive, name) for name in archive.namelist() if "worksheets/" in name):
        formulas = openpyxl.load_workbook(stream, read_only=True)[title]
        is_uncomputed = bool(_UNCOMPUTED.search(archive.read("xl/workbook.xml")))
        _check_formulas(stored[title], formulas, f"{path}:{title}", is_uncomputed)
    return _cells(sheets[title], path, wanted and title)


def _read_old(stream: IO[bytes], path: Path, wanted: str | None) -> Cells:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:  # all are stored as floats, ids too
            return repr(cell.value).removesuffix(".0")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())
    named = _named(book.sheet_names(), wanted, path)
    sheets = {t: _rows((map(value, row) for row in book[t].get_rows()), path) for t in named}
    title = _choose(sheets, path)
    for i, row in enumerate(book[title].get_rows()):
        for j, cell in enumerate(row):
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:  # a blank cell has another type
                raise InputError(
                    f"{path}:{title}, cell {xlrd.cellname(i, j)}: is a formula with no stored "
                    "value, or with empty text, which an .xls file stores alike. Open the workbook "
                    "in a spreadsheet program, and save it as .xlsx."
                )
    return _cells(sheets[title], path, wanted and title)


def _named(titles: list[str], wanted: str | None, path: Path) -> list[str]:
    named = [title for title in titles if wanted is None or title.lower() == wanted.lower()]
    if not named:
        raise InputError(f"{path}: has no sheet {wanted!r}. {suggest(wanted, titles)}")
    return named


def _cells(rows: list[Row], path: Path, title: str | None) -> Cells:
    if not rows:
        raise InputError(f"{path}: the {'sheet' if title else 'workbook'} is empty.")
    return Cells(f"{path}:{title}" if title else str(path), iter(rows))


def _choose(sheets: dict[str, list[Row]], path: Path) -> str:
    """Take the only sheet with anything in it, or the only one that holds a table of numbers."""
    filled = [title for title, rows in sheets.items() if rows] or [next(iter(sheets))]
    tables = [title for title in filled if len(filled) == 1 or _holds_data(sheets[title])]
    if len(tables) != 1:
        example = f"{path}:{(tables or filled)[0]}"
        raise InputError(f"{path}: has the sheets {some_of(filled)}. Name one, as in {example}")
    if len(filled) > 1:
        note(f"{path}: reading the sheet {tables[0]!r}, which alone holds a table of numbers.")
    return tables[0]


def _holds_data(rows: list[Row]) -> bool:
    counts = [(row.numbers, row.filled) for row in rows[:200]]
    numeric = sum(2 * numbers >= filled for numbers, filled in counts)
    return numeric >= _LEAST_ROWS and 2 * numeric > len(counts)


def _rows(lines: Iterable[Iterable[Any]], path: Path) -> list[Row]:
    rows, width = [], 0
    for line, values in enumerate(lines, 1):
        cells = [
            "" if value is None else str(value).replace("\xa0", " ").strip() for value in values
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
            width = max(width, len(cells))
            check_cells(len(rows) * width, path)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _has_formulas(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as member:
        return any(
            re.search(rb"</(\w+:)?f>", chunk) for chunk in iter(lambda: member.read(1 << 24), b"")
        )


def _check_formulas(stored: Any, formulas: Any, source: str, is_uncomputed: bool) -> None:
    """Refuse a formula that has no stored value.

    A program that writes formulas stores nothing as their values, or else 0 for them all.
    """
    formulas.reset_dimensions()
    values = {}
    for stored_row, written_row in zip(stored.iter_rows(), formulas.iter_rows(), strict=False):
        for value, cell in zip(stored_row, written_row, strict=False):
            if cell.data_type == "f" and value.data_type == "n":
                values[cell.coordinate] = value.value
    blank = [cell for cell, value in values.items() if value is None]
    if is_uncomputed and not any(values.values()):
        blank = list(values)
    if blank:
        raise InputError(
            f"{source}, cell {blank[0]}: is a formula with no stored value. Open the workbook "
            "in a spreadsheet program and save it, so that it has one."
        )
