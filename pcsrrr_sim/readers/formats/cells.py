"""Rows of text, from a delimited file or a worksheet → a table with its header found."""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.ids import ID_HEADER
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import unguard
from pcsrrr_sim.readers.numbers import Converter, is_missing, is_number, is_text, is_whole
from pcsrrr_sim.readers.opening import check_cells

log = logging.getLogger(__name__)

BLOCK = 100_000  # cells that are held as text at once; the first block decides the layout


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def stripped(self) -> "Row":
        return Row(self.line, [cell.strip() for cell in self.cells])


class Cells(NamedTuple):
    name: str  # for messages
    rows: Iterator[Row]  # those that are not empty
    delimiter: str | None  # None for a worksheet, whose rows may be of any length


def to_matrix(cells: Cells) -> Matrix:
    name, head = (
        cells.name,
        without_title([row.stripped() for row in _block(cells.rows, 5)], cells.name),
    )
    if cells.delimiter == "," and len(head[0].cells) == 1:
        head = _rejoin_decimal_commas([*head, *cells.rows], name)
    head, width = _rectangular(head, name)
    header = [unguard(cell) for cell in head.pop(0).cells] if _is_header(head) else None
    if not head:
        raise InputError(f"{name}: there is a header, but no rows of data.")
    if header is None:
        log.info(f"{name} has no header: its first line is read as data.")
    verbatim = [j for j, title in enumerate(header or ()) if title and ID_HEADER.fullmatch(title)]
    converter, lines = Converter(width, [0, *verbatim]), list[int]()
    while head:
        lines += [row.line for row in head]
        check_cells(len(lines) * width, name)
        converter.add(list(chain.from_iterable(_fitted(row, width, cells) for row in head)))
        head = _block(cells.rows)
    values, texts, doubt = converter.finish(cells.delimiter)
    unnamed = [j for j in range(width) if not (header and header[j]) and j not in texts]
    table = Matrix(name, values, header, texts=texts, lines=lines, doubt=doubt)
    return table.without([j for j in unnamed if np.isnan(values[:, j]).all()])


def _block(rows: Iterator[Row], least: int = 1) -> list[Row]:
    block, size = [], 0
    for row in rows:
        block.append(row)
        if (size := size + len(row.cells)) >= BLOCK and len(block) >= least:
            break
    return block


def without_title(rows: list[Row], name: str) -> list[Row]:
    """Drop lines above the header: those with text that are much shorter than the rest."""
    width = Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]
    while len(rows) > 2 and any(map(is_text, rows[0].cells)):
        top, below = rows[0], rows[1]
        short = top.filled < width - 1 and (top.filled == 1 or len(top.cells) < width - 1)
        above_header = not any(map(is_number, below.cells)) and any(map(is_number, rows[-1].cells))
        comment = top.cells[0].startswith("#") and top.filled != width
        if not (short or above_header or comment):
            break
        if not (short or comment) and len({*top.cells}) > len({*below.cells}):
            log.warning(f"{name}, line {below.line}: is taken for a row of units, and left out.")
            rows = [top, *rows[2:]]
        else:
            rows = rows[1:]
    return rows


def _rejoin_decimal_commas(rows: list[Row], name: str) -> list[Row]:
    """One column of decimal commas looks like R's row names beside whole numbers."""
    body = [row.cells for row in rows[1:]]
    if len(rows[0].cells) > 1 or not any(len(cells) == 2 for cells in body):
        return rows
    if not all(len(cells) <= 2 and all(map(is_whole, cells)) for cells in body):
        return rows
    firsts = [cells[0] for cells in body]
    if len(set(firsts)) < len(firsts):
        return [rows[0], *(Row(row.line, [",".join(row.cells)]) for row in rows[1:])]
    if firsts == [str(i + 1) for i in range(len(firsts))]:
        return rows
    raise InputError(
        f"{name}, line {rows[1].line}: {','.join(body[0])!r} is either one number with a decimal "
        "comma, or an id and a number. Use decimal points, or give the ids a header."
    )


def _rectangular(rows: list[Row], name: str) -> tuple[list[Row], int]:
    """Complete R's short header, and cut off empty cells at the ends of lines."""
    end = max(len(row.cells) for row in rows)
    while not any("".join(row.cells[end - 1 : end]) for row in rows):
        end -= 1
    rows = [Row(row.line, row.cells[:end]) for row in rows]
    width = Counter(len(row.cells) for row in rows[1:] or rows).most_common(1)[0][0]
    if len(rows[0].cells) == width - 1:
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    if len(rows[0].cells) != width:
        raise _ragged(rows[0], width, name)
    return rows, width


def _fitted(row: Row, width: int, cells: Cells) -> list[str]:
    if len(row.cells) == width:
        return row.cells
    if "".join(row.cells[width:]).strip() or (len(row.cells) < width and cells.delimiter):
        raise _ragged(row, width, cells.name)
    return (row.cells + [""] * width)[:width]


def _ragged(row: Row, width: int, name: str) -> InputError:
    return InputError(
        f"{name}, line {row.line}: has {len(row.cells)} cells, where most lines have "
        f"{width}. Look for a stray delimiter, a decimal comma or a cut-off line."
    )


def _is_header(rows: list[Row]) -> bool:
    used = [j for j in range(len(rows[0].cells)) if any(r.cells[j : j + 1] != [""] for r in rows)]
    top, *below = ([(row.cells[j : j + 1] or [""])[0] for j in used] for row in rows[:200])
    corner, *rest = top
    # A column of text has text on its first line too, so it shows no header.
    worded = [k for k in range(1, len(top)) if is_text(top[k])]
    plain = [k for k in worded if top[k] not in {cells[k] for cells in below}]
    if plain or not below:
        return any(map(is_text, top))
    if is_text(corner) and not all(is_text(cells[0]) for cells in below):
        return True
    if any(map(is_missing, rest)):
        return False
    if rest and ID_HEADER.fullmatch(corner):
        return True
    # Whole numbers can be names, such as pandas's 0, 1, 2 or the ids of genes.
    names = rest if is_text(corner) else top
    if not names or not all(map(is_whole, names)) or len(set(names)) < len(names):
        return False
    values = [cell for cells in below[:20] for cell in cells[-len(names) :]]
    counting = len(names) > 2 and names in (
        [str(j + start) for j in range(len(names))] for start in (0, 1)
    )
    return counting or 10 * sum(map(is_whole, values)) < len(values)
