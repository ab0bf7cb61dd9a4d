"""Text with commas, tabs, semicolons, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.cells import Cells, Row, check_cells
from pcsrrr_sim.readers.formats.opening import chunks
from pcsrrr_sim.readers.settings import Layout
from pcsrrr_sim.text import encoding_of, is_number, tidy

MAX_LINE = 200_000_000  # characters

_DELIMITERS = "\t;,| "  # in order of preference: a comma may be a decimal mark
_HEAD_CHARACTERS = 2_000_000
_LEAST_HEAD_LINES = 8  # however long they are
_SAMPLED = 5000  # characters of a line that show its delimiter


def read_cells(stream: IO[bytes], path: Path, part: str | None, stated: Layout) -> Cells:
    """Read a text file's rows, finding its encoding and delimiter unless they are stated."""

    def content() -> Iterator[bytes]:
        """Count as it goes, so that a file that is too large is refused before it is parsed."""
        stream.seek(0)
        marks = lines = 0
        for chunk in chunks(stream, path):
            lines += chunk.count(b"\n")
            marks += (
                max(chunk[:100_000].count(each) for each in b"\t;,|")
                * len(chunk)
                // min(len(chunk), 100_000)
            )
            check_cells(0.9 * marks, path, lines)
            yield chunk

    encoding = encoding_of(content, path, stated.encoding)
    stream.seek(0)
    lines = _lines(io.TextIOWrapper(stream, encoding), path)
    head, size = [], 0
    for line in islice(lines, 400):
        head.append(line)
        size += len(line)
        is_enough = size > _HEAD_CHARACTERS and len(head) > _LEAST_HEAD_LINES
        if is_enough and not line.startswith("!"):
            break
    declared = re.fullmatch(r'"?sep=(.)"?\n', head[0] if head else "")  # Excel's hint
    if declared:
        head[0] = "\n"
    is_geo = any(line.startswith(("!Series_", "!series_matrix")) for line in head)
    if stated.delimiter:
        delimiter = stated.delimiter
    elif declared:
        delimiter = declared[1]
    else:
        delimiter = "\t" if is_geo else _delimiter(head)
    rows = _rows(chain(head, lines), delimiter, path)
    first = next(rows, None)
    if first is None:
        raise InputError(f"{path}: the file is empty.")
    layout = Layout(encoding=encoding, delimiter=delimiter, comment="!" if is_geo else "")
    return Cells(str(path), chain([first], rows), layout)


def _lines(text: IO[str], path: Path) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise InputError(f"{path}: a line passes the limit of {MAX_LINE:,} characters.")
        yield tidy(line)


def _rows(lines: Iterator[str], delimiter: str, path: Path) -> Iterator[Row]:
    """Yield the rows. Only a line with quotation marks needs the csv module, which is slow."""
    number = 0
    for line in lines:
        start = number = number + 1
        if '"' in line:
            # A comment is free text, whose quotation marks need not be closed.
            more = iter(()) if line.startswith(("#", "!")) else lines
            cells, count = _quoted(line, more, delimiter, f"{path}, line {start}")
            number += count - 1
        else:
            cells = line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
        if any(map(str.strip, cells)):
            yield Row(start, cells)


def _quoted(line: str, more: Iterator[str], delimiter: str, place: str) -> tuple[list[str], int]:
    """Return the cells of a row that has quotation marks, and how many lines it takes up."""

    def lines() -> Iterator[str]:
        yield line.strip(" \n") + "\n" if delimiter == " " else line
        for each in more:  # noqa: UP028, since closing this generator must not close the file's
            yield each
        if not line.startswith(("#", "!")):
            raise InputError(f"{place}: a quotation mark is opened, and never closed.")

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Is a quotation mark unclosed?") from None
    spanning = [cell for cell in cells if "\n" in cell]
    for cell in spanning:
        inner = re.split(f"[\n{re.escape(delimiter)}]", cell)
        if len(inner) > len(cells) and any(map(is_number, inner)):
            cause = f"a quotation mark is opened, and takes in {reader.line_num} lines of data"
            raise InputError(f"{place}: {cause}. Remove it, or close it on that line.")
    return cells, reader.line_num


def _delimiter(lines: list[str]) -> str:
    """Take the first candidate that splits most of the leading lines, comments aside."""
    filled = [line[:_SAMPLED].strip(" \n") + "\n" for line in lines if line.strip()]
    head = ([line for line in filled if line[0] != "#"] or filled)[:40]
    for candidate in _DELIMITERS:
        unquoted = (re.sub(r'"[^"]*"', "x", line) for line in head)
        if 2 * sum(candidate in line for line in unquoted) > len(head):
            return candidate
    return ","
