"""Text with commas, tabs, semicolons, bars or spaces between its cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from pcsrrr_sim.common.arrays import MAX_CELLS
from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.text import encoding_of, is_number, lines_of
from pcsrrr_sim.readers.cells import Cells, Row, check_cells
from pcsrrr_sim.readers.settings import Layout

HEAD_LINES = 400  # in which a file's leading comments end
SAMPLED_LINES, SAMPLED_CHARACTERS = 40, 5000  # which show the delimiter
_DELIMITERS = "\t;,| "  # in order of preference: a comma may be a decimal mark


def read_cells(data: bytes, path: Path, stated: Layout) -> Cells:
    """Read a text file's rows, finding its encoding and delimiter unless they are stated."""
    encoding = stated.encoding or encoding_of(data, path)
    lines = lines_of(data, encoding, path)
    head = _head(lines)
    is_geo = any(line.startswith(("!Series_", "!series_matrix")) for line in head)
    delimiter = "\t" if is_geo else _delimiter(head)
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0])):  # Excel's hint
        head[0], delimiter = "\n", declared[1]
    delimiter = stated.delimiter or delimiter
    can_pass_limit = len(data) > MAX_CELLS and delimiter != " "  # counting cells takes time
    check_cells(data.count(delimiter.encode()) if can_pass_limit else 0, path, data.count(b"\n"))
    layout = Layout(encoding=encoding, delimiter=delimiter, comment="!" if is_geo else "")
    lines = (_prepared(line, delimiter) for line in chain(head, lines))
    rows = _quoted_rows(lines, delimiter, path) if b'"' in data else _plain_rows(lines, delimiter)
    return Cells(str(path), (row for row in rows if any(map(str.strip, row.cells))), layout)


def _head(lines: Iterator[str]) -> list[str]:
    """Take the leading lines, until enough of them show the delimiter."""
    head, count = [], 0
    for line in islice(lines, HEAD_LINES):
        head.append(line)
        if _has_cells(line):
            count += 1
        if count == SAMPLED_LINES:
            break
    return head


def _has_cells(line: str) -> bool:
    """Say whether a line is neither blank nor a comment."""
    return bool(line.strip()) and not line.lstrip(" ").startswith("#")


def _plain_rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    """Split lines that have no quotation marks, which is quicker than the csv module."""
    for number, line in enumerate(lines, 1):
        yield Row(number, line.rstrip("\n").split(delimiter))


def _quoted_rows(lines: Iterator[str], delimiter: str, path: Path) -> Iterator[Row]:
    """Yield the rows. Refuse a quotation mark that takes in other rows."""
    end = "\0"  # a last line that no file has: it is a row of its own unless a quotation is open
    reader = csv.reader(chain(lines, [end]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells == [end]:
                return
            if reader.line_num > start and (cause := _runaway(cells, delimiter, end)):
                raise csv.Error(cause)
            yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}. Is a quotation mark unclosed?") from None


def _prepared(line: str, delimiter: str) -> str:
    """Drop an odd quotation mark from a comment, which is free text, and padding around a line."""
    if line.startswith(("#", "!")) and line.count('"') % 2:
        line = line.replace('"', "")
    return " ".join(line.split()) + "\n" if delimiter == " " else line


def _runaway(cells: list[str], delimiter: str, end: str) -> str:
    """Say why a row of several lines is damage, and no cell with a line break in it."""
    if cells[-1].endswith(end):
        return "a quotation mark is opened, and never closed"
    for inner in (re.split(f"[\n{re.escape(delimiter)}]", each) for each in cells if "\n" in each):
        if len(inner) > len(cells) and any(map(is_number, inner)):
            return "a quotation mark is opened, and takes in several lines of data"
    return ""


def _delimiter(lines: list[str]) -> str:
    """Take the first candidate that splits most of the leading lines, comments aside."""
    filled = list(filter(_has_cells, lines)) or list(filter(str.strip, lines))
    head = [line[:SAMPLED_CHARACTERS].strip(" \n") for line in filled[:SAMPLED_LINES]]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in head]
    splitting = (k for k in _DELIMITERS if 2 * sum(k in line for line in unquoted) > len(head))
    return next(splitting, ",")
