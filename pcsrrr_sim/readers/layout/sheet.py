"""A file's lines as a grid of cells, whose header and labels may still be open."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import InputError, option, plural, warn
from pcsrrr_sim.common.options import entries_of
from pcsrrr_sim.common.text import unguard
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.cells import (
    Cells,
    Row,
    check_cells,
    converted,
    is_text,
    is_whole,
    proposed_decimal,
)
from pcsrrr_sim.readers.layout.heading import Heading, propose_heading, usual_width
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import ID_HEADER, columns_for, unknown_column
from pcsrrr_sim.readers.settings import Layout, line_ranges

BLOCK = 100_000  # cells that are held as text at once
HEAD_LINES = 6  # at least, beside comments, from which the heading is proposed
LABEL_COLUMNS = 3  # leading ones whose text is kept, since ids such as 007 need it
_PARTS = 2  # cells into which a comma splits a number with a decimal comma


@dataclass(frozen=True)
class Sheet:
    """A file's lines that are not skipped, before it is known which are samples."""

    grid: Matrix  # with no ids, unless an R matrix has row names and no column names
    layout: Layout  # what the user stated, and what was decided to make this grid
    option: str = "x_layout"  # that states this file's layout
    first_line: list[str] | None = None  # as text, if it is the grid's first row and may be names
    header_is_likely: bool = False  # in that case
    all_lines_are_stated: bool = False  # so that none is skipped or refused by a guess
    has_the_key: bool = False  # that the user has stated for all tables
    is_frame: bool = False

    @property
    def source(self) -> str:
        return self.grid.source

    def table(self, header: bool) -> Matrix:
        """Return the grid, with or without a header where that is open."""
        if self.first_line is None or not header:
            return self.grid
        return replace(self.grid.without_first_row(), columns=self.first_line)

    def find(self, table: Matrix, key: str, entries: Sequence[str]) -> list[int]:
        """Return the positions of the columns that a setting names."""
        found = []
        for entry in entries:
            columns = columns_for(entry, table.columns or [])
            if not columns and entry[:1] == "@" and is_whole(entry[1:]):
                columns = [int(entry[1:]) - 1] if 0 < int(entry[1:]) <= table.width else []
            if not columns:
                names = table.columns or [f"@{j + 1}" for j in range(table.width)]
                raise unknown_column(option(self.option, {key: entry}), entry, self.source, names)
            found += columns
        return found


def joined_labels(table: Matrix, columns: Sequence[int]) -> list[str]:
    """Return a label for each row: its cells in these columns, joined by underscores."""
    parts = zip(*(table.labels(j) for j in columns), strict=True)
    return [unguard("_".join(each)) for each in parts]


def sheet_of(cells: Cells, stated: Layout, option_name: str, key: str | None) -> Sheet:
    """Convert rows of text, proposing further lines to skip, and the header unless it is stated."""
    name, layout = cells.name, stated.completed_by(cells.layout)
    skipped = set(layout.skip or ())
    rows = (
        row
        for row in cells.rows
        if row.line not in skipped
        and not (layout.comment and row.cells[0].lstrip().startswith(layout.comment))
    )
    head = [row.stripped() for row in _block(rows, HEAD_LINES)]
    if not head:
        raise InputError(
            f"{name}: {'no line is left to read' if skipped else 'the file is empty'}."
        )
    if layout.delimiter == "," and len(head[0].cells) == 1:
        head = _rejoin_decimal_commas([*head, *rows], name, layout.decimal, option_name)
    head = _without_empty_ends(head)
    heading = propose_heading(head, may_skip=not stated.states_all_lines)
    if layout.header is not None:
        heading = Heading(heading.skip, layout.header, True)
    layout = replace(layout, skip=tuple(sorted({*skipped, *heading.skip})))
    head = [row for row in head if row.line not in heading.skip]
    _tell_of_skipped(heading.skip, head[0].line, name)
    width = usual_width(head[1:] or head)
    if heading.header and len(head[0].cells) == width - 1:
        head[0] = Row(head[0].line, ["", *head[0].cells])
    first = [unguard(cell) for cell in head[0].cells]
    header = first if heading.header and heading.is_certain else None
    if heading.header and len(head) == 1:
        raise InputError(f"{name}: there is a header, but no rows of data.")

    named = {*entries_of([key or ""], first), *(layout.id or ())}
    verbatim = [j for j, cell in enumerate(first) if cell in named or ID_HEADER.fullmatch(cell)]
    verbatim += range(min(width, LABEL_COLUMNS))
    sampled = [cell for row in head[bool(header) :] for cell in row.cells]
    found = Layout(
        decimal=proposed_decimal(sampled, layout.delimiter),
        header=heading.header if heading.is_certain else None,
    )
    body = islice(
        _whole_rows(chain(head, rows), width, name, layout, option_name), bool(header), None
    )
    layout = layout.completed_by(found)
    grid = _grid(name, body, layout.decimal, stated.decimal is not None, verbatim)
    first_line = None if heading.is_certain else first
    return Sheet(
        replace(grid, columns=header),
        layout,
        option_name,
        first_line,
        heading.header,
        stated.states_all_lines,
    )


def _grid(
    name: str, rows: Iterator[Row], decimal: str | None, is_stated: bool, verbatim: list[int]
) -> Matrix:
    """Convert rows a block at a time, so that little of a large file is held as cells."""
    blocks, lines, texts = list[Floats](), list[int](), defaultdict[int, list[str]](list)
    while block := _block(rows):
        cells, width = [row.cells for row in block], len(block[0].cells)
        if not blocks:
            worded = [j for j, cell in enumerate(block[-1].cells) if is_text(cell.strip())]
        values, words = converted(cells, decimal, is_stated, verbatim, worded)
        for j, column in words.items():  # blank for the blocks in which it had no text
            texts[j] += [""] * (len(lines) - len(texts[j])) + column
        lines += [row.line for row in block]
        check_cells(len(lines) * width, name)
        blocks.append(values)
    for column in texts.values():
        column += [""] * (len(lines) - len(column))
    return Matrix(name, np.concatenate(blocks), None, texts=dict(texts), lines=lines)


def _block(rows: Iterator[Row], least: int = 1) -> list[Row]:
    block, size, plain = [], 0, 0
    for row in rows:
        block.append(row)
        size += len(row.cells)
        plain += not row.is_comment
        if size >= BLOCK and plain >= least:
            break
    return block


def _without_empty_ends(rows: list[Row]) -> list[Row]:
    """Cut off the columns at the end that are empty in every line."""
    end = max(len(row.cells) for row in rows)
    while not any("".join(row.cells[end - 1 : end]) for row in rows):
        end -= 1
    return [Row(row.line, row.cells[:end]) for row in rows]


def _tell_of_skipped(skipped: Sequence[int], header: int, name: str) -> None:
    """Warn of lines that are skipped below the header, since they may be samples."""
    below = line_ranges(line for line in skipped if line > header)
    if below:
        warn(
            f"{name}, line {below}: is taken for part of the heading, such as labels or units, "
            "and left out. A layout that states both skip and header overrules this."
        )


def _rejoin_decimal_commas(
    rows: list[Row], name: str, decimal: str | None, option_name: str
) -> list[Row]:
    """Mend a file of one column whose decimal commas were taken for delimiters.

    One column of decimal commas looks like R's row names beside whole numbers.
    """
    body = [row.cells for row in rows[1:]]
    if decimal == "point" or not any(len(cells) == _PARTS for cells in body):
        return rows
    if not all(len(cells) <= _PARTS and all(map(is_whole, cells)) for cells in body):
        return rows
    firsts = [cells[0] for cells in body]
    if decimal == "comma" or len(set(firsts)) < len(firsts):
        return [rows[0], *(Row(row.line, [",".join(row.cells)]) for row in rows[1:])]
    if firsts == [str(i + 1) for i in range(len(firsts))]:
        return rows
    raise Refusal(
        f"{name}, line {rows[1].line}: {','.join(body[0])!r} can be read in two ways.",
        Remedy("If it is one number with a decimal comma", {option_name: {"decimal": "comma"}}),
        Remedy("If it is an id and a number", {option_name: {"decimal": "point"}}),
    )


def _whole_rows(
    rows: Iterator[Row], width: int, name: str, layout: Layout, option_name: str
) -> Iterator[Row]:
    """Yield rows of the table's width, and refuse any other.

    A worksheet's rows may end early. A line of text that does is damaged, or is a note.
    """

    def fits(row: Row) -> bool:
        is_short = len(row.cells) < width and layout.delimiter
        return not (is_short or "".join(row.cells[width:]).strip())

    for row in rows:
        if len(row.cells) == width:
            yield row
        elif fits(row):
            yield Row(row.line, (row.cells + [""] * width)[:width])
        else:
            misfits = [row, *(each for each in rows if not fits(each))]
            notes = [each.line for each in misfits if 2 * each.numbers <= each.filled]
            skip = line_ranges([*(layout.skip or ()), *notes])
            raise Refusal(
                f"{name}, line {row.line}: has {plural(len(row.cells), 'cell')}, where most lines "
                f"have {width}. Look for a stray delimiter, a decimal comma or a cut-off line.",
                Remedy("If it is a note", {option_name: {"skip": skip}}),
            )
