"""Find the header and the sample ids among a file's cells."""

import logging
import re
from collections import Counter

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.formats.delimited import Cells, Row
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import unguard
from pcsrrr_sim.readers.numbers import is_missing, is_number, is_text, is_whole, to_numbers

log = logging.getLogger(__name__)

_ID_HEADER = re.compile(
    r"(?i:|unnamed: 0|\.\.\.1|rn|row([ _.]?names?)?|index|name|(.*[ _.-])?id"
    r"|(sample|subject|patient)s?[ _.]?(id|name|no\.?|number)?)|.*[a-z]ID"
)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def to_matrix(cells: Cells) -> Matrix:
    rows = without_title(cells.rows)
    if cells.delimiter == ",":
        rows = _rejoin_decimal_commas(rows, cells.name)
    rows = _ids_first(_rectangular(rows, cells.name))
    header, body = (rows[0].cells, rows[1:]) if _is_header(rows) else (None, rows)
    if not body:
        raise InputError(f"{cells.name}: there is a header, but no rows of data.")
    first = [unguard(row.cells[0]) for row in body]
    has_ids = len(body[0].cells) > 1 and (
        2 * sum(map(is_text, first)) > len(first)
        or bool(header and _ID_HEADER.fullmatch(header[0]))
    )
    columns = header and [unguard(name) for name in header[has_ids:]]
    if columns and "" in columns:
        position = columns.index("") + has_ids + 1
        raise InputError(f"{cells.name}, line {rows[0].line}: column {position} has no name.")
    if has_ids:
        _check_ids(first, body, cells.name)
    if header is None:
        log.info(f"{cells.name} has no header: its first line is read as data.")

    def place(i: int, j: int) -> str:
        sample = f" (sample {first[i]!r})" if has_ids else ""
        column = repr(columns[j]) if columns else j + has_ids + 1
        return f"{cells.name}, row {body[i].line}{sample}, column {column}"

    values = to_numbers([row.cells[has_ids:] for row in body], cells.delimiter, place)
    if has_ids:
        return Matrix(cells.name, values, columns, first)
    like_ids = values.shape[1] > 1 and all(map(is_whole, first)) and len(set(first)) == len(first)
    return Matrix(cells.name, values, columns, first_cells=first if like_ids else None)


def without_title(rows: list[Row]) -> list[Row]:
    """Drop lines above the header: those with text that are much shorter than the rest."""
    width = Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]
    while len(rows) > 2 and any(map(is_text, rows[0].cells)):
        top, below = rows[0], rows[1]
        short = top.filled < width - 1 and (top.filled == 1 or len(top.cells) < width - 1)
        above_header = not any(map(is_number, below.cells)) and any(map(is_number, rows[-1].cells))
        comment = top.cells[0].startswith("#") and top.filled != width
        if not (short or above_header or comment):
            break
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


def _rectangular(rows: list[Row], name: str) -> list[Row]:
    """Complete R's short header, and drop columns that are empty throughout."""
    end = max(len(row.cells) for row in rows)
    while not any("".join(row.cells[end - 1 : end]) for row in rows):
        end -= 1
    rows = [Row(row.line, row.cells[:end]) for row in rows]
    width = Counter(len(row.cells) for row in rows[1:] or rows).most_common(1)[0][0]
    if len(rows[0].cells) == width - 1:
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{name}, line {row.line}: has {len(row.cells)} cells, where most lines have "
                f"{width}. Look for a stray delimiter, a decimal comma or a cut-off line."
            )
    used = [j for j in range(width) if any(row.cells[j] for row in rows)]
    if len(used) == width:
        return rows
    return [Row(row.line, [row.cells[j] for j in used]) for row in rows]


def _ids_first(rows: list[Row]) -> list[Row]:
    """Move a column that is headed like ids, and holds text, to the front."""
    header, body = rows[0].cells, rows[1:]
    named = [j for j, name in enumerate(header) if _ID_HEADER.fullmatch(name)]
    if len(named) != 1 or not all(is_text(row.cells[named[0]]) for row in body):
        return rows
    j = named[0]
    return [Row(row.line, [row.cells[j], *row.cells[:j], *row.cells[j + 1 :]]) for row in rows]


def _is_header(rows: list[Row]) -> bool:
    corner, *rest = top = rows[0].cells
    below = [row.cells for row in rows[1:]]
    if any(map(is_text, rest)) or not below:
        return any(map(is_text, top))
    if is_text(corner) and not all(is_text(cells[0]) for cells in below):
        return True
    if any(map(is_missing, rest)):
        return False
    if rest and _ID_HEADER.fullmatch(corner):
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


def _check_ids(ids: list[str], body: list[Row], name: str) -> None:
    if _SUMMARY.fullmatch(ids[-1]):
        raise InputError(f"{name}, row {body[-1].line}: {ids[-1]!r} is no sample. Remove the row.")
    seen: dict[str, int] = {}
    for sample, row in zip(ids, body, strict=True):
        if not sample:
            raise InputError(f"{name}, row {row.line}: the sample id is missing.")
        if seen.setdefault(sample, row.line) != row.line:
            raise InputError(
                f"{name}, rows {seen[sample]} and {row.line}: the first column is read as sample "
                f"ids, but {sample!r} occurs twice. If it is a variable, code it as numbers."
            )
