"""A file's cells as a grid, and the reading of that grid by a layout, which guesses nothing."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.readers.cells import Cells, Row
from pcsrrr_sim.readers.columns import columns_for, unknown_column
from pcsrrr_sim.readers.heading import Heading, propose_heading, usual_width
from pcsrrr_sim.readers.layout import Layout
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import ID_HEADER, unguard
from pcsrrr_sim.readers.numbers import Converter, is_whole
from pcsrrr_sim.readers.opening import check_cells

log = logging.getLogger(__name__)

BLOCK = 100_000  # cells that are held as text at once
HEAD_LINES = 6  # at least, beside comments, from which the heading is proposed
LABEL_COLUMNS = 3  # leading ones whose text is kept, since ids such as 007 need it
_PARTS = 2  # cells into which a comma splits a number with a decimal comma


@dataclass(frozen=True)
class Sheet:
    """Every line that is not skipped. Which are samples, and which are data, is still open."""

    grid: Matrix  # with no ids, unless an R matrix has row names and no column names
    layout: Layout  # what the user stated, and what was decided to make this grid
    option: str  # that states this file's layout
    first_line: list[str] | None = None  # as text, if it is the grid's first row and may be names
    header_is_likely: bool = False  # in that case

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
                raise unknown_column(f"{self.option} {key}:", entry, self.source, names)
            found += columns
        return found

    def read(self, layout: Layout) -> Matrix:
        """Return a row for each sample, by a layout that leaves nothing open."""
        table = self.table(bool(layout.header)).with_missing(layout.missing or ())
        labels = self.find(table, "id", layout.id or ())
        ignored = set(self.find(table, "ignore", layout.ignore or ())) - set(labels)
        table = replace(table, aside=frozenset(ignored))
        if labels:
            name = "_".join(table.columns[j] for j in labels) if table.columns else ""
            ids = joined_labels(self.table(bool(layout.header)), labels)
            table = replace(table.without(labels), ids=ids, id_name=name)
        if layout.samples == "columns":
            table = table.without(sorted(table.aside)).transposed()
        return _with_distinct_names(table.with_logicals())


def joined_labels(table: Matrix, columns: Sequence[int]) -> list[str]:
    """Return a label for each row: its cells in these columns, joined by underscores."""
    parts = zip(*(table.labels(j) for j in columns), strict=True)
    return [unguard("_".join(each)) for each in parts]


def entries_for(table: Matrix, columns: Sequence[int]) -> tuple[str, ...]:
    """Write columns as a setting names them: by name wherever that is safe."""
    names, counts = table.columns or [], Counter(table.columns or ())
    entries = []
    for j in columns:
        name = names[j] if names else ""
        is_safe = name not in ("", "none") and counts[name] == 1 and "," not in name
        entries.append(name if is_safe else f"@{j + 1}")
    return tuple(entries)


def sheet_of(cells: Cells, stated: Layout, option: str, id_column: str | None) -> Sheet:
    """Convert rows of text, proposing the lines to skip and the header unless they are stated."""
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
        raise InputError(f"{name}: no line is left to read.")
    if layout.delimiter == "," and len(head[0].cells) == 1:
        head = _rejoin_decimal_commas([*head, *rows], name, layout.decimal, option)
    head = _without_empty_ends(head)
    heading = propose_heading(head, may_skip=layout.skip is None)
    if layout.header is not None:
        heading = Heading(heading.skip, layout.header, True)
    _tell_of_skipped(head, heading, name, option)
    head = [row for row in head if row.line not in heading.skip]
    width = usual_width(head[1:] or head)
    first = head[0].cells
    if heading.header and len(first) == width - 1:
        first = ["", *first]
    if len(first) != width:
        raise _ragged(head[0], width, name, option)
    first = [unguard(cell) for cell in first]
    header = first if heading.header and heading.is_certain else None
    if heading.header and len(head) == 1:
        raise InputError(f"{name}: there is a header, but no rows of data.")

    named = {id_column, *(layout.id or ())}
    verbatim = [j for j, cell in enumerate(first) if cell in named or ID_HEADER.fullmatch(cell)]
    converter = Converter(width, [*range(min(width, LABEL_COLUMNS)), *verbatim], layout.decimal)
    block, lines = head[1:] if header else head, list[int]()
    while block:
        lines += [row.line for row in block]
        check_cells(len(lines) * width, name)
        fitted = (_fitted(row, width, cells, option) for row in block)
        converter.add(list(chain.from_iterable(fitted)))
        block = _block(rows)
    values, texts, doubt = converter.finish(layout.delimiter)
    if doubt:
        doubt += f" Save it with one mark, or say {option} decimal=point or decimal=comma."
    grid = Matrix(name, values, header, texts=texts, lines=lines, doubt=doubt)
    decided = Layout(skip=heading.skip, decimal=converter.decimal)
    if heading.is_certain:
        return Sheet(grid, layout.completed_by(replace(decided, header=heading.header)), option)
    return Sheet(grid, layout.completed_by(decided), option, first, heading.header)


def _block(rows: Iterator[Row], least: int = 1) -> list[Row]:
    block, size, plain = [], 0, 0
    for row in rows:
        block.append(row)
        size += len(row.cells)
        plain += not row.cells[0].startswith("#")
        if size >= BLOCK and plain >= least:
            break
    return block


def _without_empty_ends(rows: list[Row]) -> list[Row]:
    """Cut off the columns at the end that are empty in every line."""
    end = max(len(row.cells) for row in rows)
    while not any("".join(row.cells[end - 1 : end]) for row in rows):
        end -= 1
    return [Row(row.line, row.cells[:end]) for row in rows]


def _tell_of_skipped(head: list[Row], heading: Heading, name: str, option: str) -> None:
    """A title or a comment only shows in the plan. A line below the header may be a sample."""
    first = next(row.line for row in head if row.line not in heading.skip)
    for line in heading.skip:
        if line > first:
            log.warning(
                f"{name}, line {line}: is taken for part of the heading, such as units, and "
                f"left out. {option} skip=LINES states which lines to leave out."
            )


def _rejoin_decimal_commas(
    rows: list[Row], name: str, decimal: str | None, option: str
) -> list[Row]:
    """One column of decimal commas looks like R's row names beside whole numbers."""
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
    raise InputError(
        f"{name}, line {rows[1].line}: {','.join(body[0])!r} is either one number with a decimal "
        f"comma, or an id and a number. Say which with {option} decimal=comma or decimal=point."
    )


def _fitted(row: Row, width: int, cells: Cells, option: str) -> list[str]:
    """A worksheet's rows may end early. A line of text that does is damaged."""
    if len(row.cells) == width:
        return row.cells
    is_short = len(row.cells) < width and cells.layout.delimiter
    if is_short or "".join(row.cells[width:]).strip():
        raise _ragged(row, width, cells.name, option)
    return (row.cells + [""] * width)[:width]


def _ragged(row: Row, width: int, name: str, option: str) -> InputError:
    return InputError(
        f"{name}, line {row.line}: has {plural(len(row.cells), 'cell')}, where most lines have "
        f"{width}. Look for a stray delimiter, a decimal comma or a cut-off line. "
        f"If it is a note, leave it out with {option} skip=LINES."
    )


def _with_distinct_names(table: Matrix) -> Matrix:
    """Number the later columns of one name, as a gene's symbol can repeat."""
    counts = Counter(table.columns or ())
    repeated = [name for name, count in counts.items() if count > 1 and name]
    if not repeated:
        return table
    seen, names = Counter[str](), []
    for name in table.columns or ():
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in counts:
            seen[name] += 1
        names.append(f"{name} ({seen[name]})" if seen[name] > 1 and name else name)
    log.warning(
        f"{table.source}: the name {some_of(repeated)} occurs twice or more. All are kept, and "
        f"the later ones are numbered, as in '{repeated[0]} (2)'."
    )
    return replace(table, columns=names)
