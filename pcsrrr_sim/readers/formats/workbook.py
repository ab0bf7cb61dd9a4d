"""A sheet of an Excel workbook: .xlsx by openpyxl, and the old .xls by xlrd."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pcsrrr_sim.common.messages import InputError, note, some_of, suggest
from pcsrrr_sim.readers.cells import Cells, Row, check_bytes, check_cells

_FORMULA = re.compile(rb"</(\w+:)?f>")
_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')  # as programs that cannot compute set it
_LEAST_ROWS = 3  # of numbers, for a sheet to count as data and not as notes


def read_cells(data: bytes, path: Path, wanted: str | None) -> Cells:
    """Read the rows of the sheet that is named, or of the only one that holds data."""
    title, rows = (_read_old if path.suffix.lower() == ".xls" else _read)(data, path, wanted)
    return Cells(f"{path}:{title}" if wanted else str(path), iter(rows))


def _read(data: bytes, path: Path, wanted: str | None) -> tuple[str, list[Row]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(each.file_size for each in archive.infolist()), path)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs misstate them
    title, rows = _choose({sheet.title: sheet.values for sheet in book.worksheets}, wanted, path)
    if any(_FORMULA.search(archive.read(k)) for k in archive.namelist() if "worksheets/" in k):
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
        is_uncomputed = bool(_UNCOMPUTED.search(archive.read("xl/workbook.xml")))
        _check_formulas(book[title], formulas, f"{path}:{title}", is_uncomputed)
    return title, rows


def _read_old(data: bytes, path: Path, wanted: str | None) -> tuple[str, list[Row]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:  # all are stored as floats, ids too
            return repr(cell.value).removesuffix(".0")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    sheets = {sheet.name: (map(value, row) for row in sheet.get_rows()) for sheet in book}
    title, rows = _choose(sheets, wanted, path)
    for i, row in enumerate(book[title].get_rows()):
        for j, cell in enumerate(row):
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:  # a blank cell has another type
                raise InputError(
                    f"{path}:{title}, cell {xlrd.cellname(i, j)}: is a formula with no stored "
                    "value, or with empty text, which an .xls file stores alike. Open the workbook "
                    "in a spreadsheet program, and save it as .xlsx."
                )
    return title, rows


def _choose(every: Mapping[str, Any], wanted: str | None, path: Path) -> tuple[str, list[Row]]:
    """Take the sheet that is named, the only one that is filled, or the only table of numbers."""
    named = [title for title in every if wanted is None or title.lower() == wanted.lower()]
    if not named:
        raise InputError(f"{path}: has no sheet {wanted!r}. {suggest(wanted, every)}")
    sheets = {title: _rows(every[title], path) for title in named}
    filled = [title for title, rows in sheets.items() if rows] or [next(iter(sheets))]
    tables = [title for title in filled if len(filled) == 1 or _holds_data(sheets[title])]
    if len(tables) != 1:
        example = f"{path}:{(tables or filled)[0]}"
        raise InputError(f"{path}: has the sheets {some_of(filled)}. Name one, as in {example}")
    if len(filled) > 1:
        note(f"{path}: reading the sheet {tables[0]!r}, which alone holds a table of numbers.")
    return tables[0], sheets[tables[0]]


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
