"""A delimited file or a worksheet, as rows of text."""

import csv
import gzip
import io
import re
import warnings
import zlib
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.readers.text import decode, read_bytes

_DELIMITERS = "\t;,| "  # in order of preference: a comma may be a decimal mark


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Cells:
    """The rows that are not empty."""

    name: str  # for messages
    rows: list[Row]
    delimiter: str | None  # None for a worksheet


def read_cells(path: Path, sheet: str | None = None) -> Cells:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        return _worksheet(data, path, sheet)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip archive is damaged ({error}).") from None
    text = decode(data, path)
    delimiter = _delimiter(text)
    if not (rows := _split(text, delimiter, path)):
        raise InputError(f"{path}: the file is empty.")
    return Cells(str(path), rows, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    lines = io.StringIO(re.sub(r"(?m) +$", "", text) if delimiter == " " else text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(text: str, delimiter: str, path: Path) -> list[Row]:
    reader, rows, line = _reader(text, delimiter), [], 1
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(Row(line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Is a quotation mark unclosed?") from None
    return rows


def _delimiter(text: str) -> str:
    """Take the first candidate that splits most of the leading lines."""
    head = "\n".join(islice(filter(str.strip, text.split("\n", 200)[:200]), 40))
    for candidate in _DELIMITERS:
        try:
            split = [len(cells) > 1 for cells in _reader(head, candidate)]
        except csv.Error:
            continue
        if 2 * sum(split) > len(split):
            return candidate
    return ","


def _worksheet(data: bytes, path: Path, wanted: str | None) -> Cells:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"{path}: not a readable .xlsx workbook ({error}).") from None
    if not (sheets := {title: rows for title, rows in sheets.items() if rows}):
        raise InputError(f"{path}: the workbook is empty.")
    if wanted is None and len(sheets) > 1:
        example = f"{path}:{next(iter(sheets))}"
        raise InputError(f"{path}: has the sheets {some_of(sheets)}. Name one, as in {example}")
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path}: has no sheet {wanted!r}. {suggest(wanted, sheets)}")
    title = wanted or next(iter(sheets))
    return Cells(f"{path}:{title}" if wanted else str(path), sheets[title], None)


def _as_text(value: object) -> str:
    return "" if value is None else str(value).replace("\xa0", " ").strip()


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs misstate them
    rows = [
        Row(line, [_as_text(value) for value in values])
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1)
    ]
    rows = [row for row in rows if row.filled]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
