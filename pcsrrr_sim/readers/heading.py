"""Propose which of a file's first lines to skip, and whether the first that is left is a header.

The evidence is in the columns that hold numbers further down. A line with words in those is a
heading, and the lines of data begin after the last one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.readers.cells import Row
from pcsrrr_sim.readers.names import ID_HEADER
from pcsrrr_sim.readers.numbers import is_logical, is_missing, is_number, is_text, is_whole

SAMPLED_LINES = 20  # the last of the head, which show what each column holds
SAMPLED_COLUMNS = 300
LEAST_WIDTH = 3  # cells, for a lone cell or a count of 1, 2, 3 to stand out from a sample
RARE = 0.1  # if whole numbers are this rare in the data, a line of them is a header
LEAST_AXIS = 4  # numbers that must be in order, before that is more than chance

_UNIT = re.compile(
    r"[(\[].*[)\]]|%.*|\S+/\S+|°.*|units?|ppm|ppb|bpm|mmHg|years?|yrs?|months?|weeks?|days?|hours?"
    r"|min|sec|[kmcµμnd]?(g|m|l|mol)[23²³]?|kcal|kpa",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    """The proposed lines to skip, and whether the first line that is left is a header."""

    skip: tuple[int, ...]
    header: bool
    is_certain: bool  # if not, the first line holds numbers, and another file may show otherwise


def usual_width(rows: Sequence[Row]) -> int:
    """Return the number of cells in most lines, comments aside. Ties go to the later lines."""
    plain = [row for row in rows if not row.cells[0].startswith("#")] or rows
    return Counter(len(row.cells) for row in reversed(plain)).most_common(1)[0][0]


def propose_heading(rows: Sequence[Row], may_skip: bool = True) -> Heading:
    """``rows`` are a file's first lines that are not empty."""
    width = usual_width(rows)
    numeric = _numeric_columns(rows, width)
    headings, start = _headings(rows, width, numeric) if may_skip else ([], 0)
    if not may_skip and _has_words(_aligned(rows[0], width), numeric):
        headings, start = [rows[0]], 1
    if _are_titles(headings, rows[start:], width, numeric):
        headings = []
    if not headings:
        skip = tuple(row.line for row in rows[:start])
        is_short = len(rows[start].cells) == width - 1  # as R writes a header
        header = is_short or _numbers_are_names(rows[start:], width, numeric)
        is_apart = header and _has_other_decimal_mark(rows[start:], numeric)
        return Heading(skip, header, is_short or is_apart or not numeric)
    header_line = _best_header(headings, width, numeric).line
    return Heading(tuple(row.line for row in rows[:start] if row.line != header_line), True, True)


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    full = [row for row in rows if len(row.cells) == width]
    sample = full[1:][-SAMPLED_LINES:]
    found = []
    for j in range(min(width, SAMPLED_COLUMNS)):
        cells = [row.cells[j] for row in sample]
        numbers = sum(is_number(cell) or is_logical(cell) for cell in cells)
        if numbers and 2 * numbers >= sum(not is_missing(cell) for cell in cells) - 1:
            found.append(j)
    return found


def _aligned(row: Row, width: int) -> list[str]:
    """R leaves out the header's cell for the row names."""
    return ["", *row.cells] if len(row.cells) == width - 1 else row.cells


def _has_words(cells: list[str], numeric: list[int]) -> bool:
    return any(is_text(cells[j]) and not is_logical(cells[j]) for j in numeric if j < len(cells))


def _headings(rows: Sequence[Row], width: int, numeric: list[int]) -> tuple[list[Row], int]:
    """Return the lines that could be the header, and how many lines stand above the data."""
    headings: list[Row] = []
    start = 0
    for position, row in enumerate(rows[:-1]):
        cells = _aligned(row, width)
        is_comment = row.cells[0].startswith("#")
        has_numbers = len(cells) == width and any(is_number(cells[j]) for j in numeric)
        is_partial = len(cells) != width or (row.filled == 1 and width >= LEAST_WIDTH)
        has_header = any(not each.cells[0].startswith("#") for each in headings)
        if not is_partial and _is_heading(cells, numeric, has_numbers, has_header, is_comment):
            if has_header and not _belongs_to_heading(row, headings[-1], width, numeric):
                break
            headings.append(row)
        elif is_comment and not has_header and _precedes_heading(rows[position:], width, numeric):
            pass  # a comment above the header
        elif has_header and 0 not in numeric and _is_filler(cells):
            pass  # which is part of the heading
        elif has_numbers or has_header:
            break
        elif not is_partial and not _precedes_heading(rows[position:], width, numeric):
            break  # a first sample with no values
        elif is_partial and not any(map(is_text, row.cells)):
            break  # numbers that are cut short, which is damage and no title
        start = position + 1
    return headings, start


def _is_filler(cells: list[str]) -> bool:
    """Say whether a line is a rule of dashes, or only names the ids, as pandas may write."""
    has_no_id = is_missing(cells[0]) or ID_HEADER.fullmatch(cells[0])
    return bool(has_no_id) and all(map(is_missing, cells[1:]))


def _are_titles(headings: list[Row], below: Sequence[Row], width: int, numeric: list[int]) -> bool:
    """Say whether lines that have a header's width by chance stand above a header of numbers."""
    if not headings or not below:
        return False
    if any(len(row.cells) == width and not row.cells[0].startswith("#") for row in headings):
        return False
    first = below[0].cells
    if len(first) == width - 1:
        return all(map(is_number, first))
    is_counting = first[1:] == [str(j) for j in range(width - 1)]
    has_corner = ID_HEADER.fullmatch(first[0]) or is_counting
    return bool(has_corner) and _numbers_are_names(below, width, numeric)


def _is_heading(
    cells: list[str], numeric: list[int], has_numbers: bool, has_header: bool, is_comment: bool
) -> bool:
    if not numeric:  # a table of text alone has the first whole line as its header
        return not has_header and any(map(is_text, cells))
    # Below a header, a line with numbers and words is a sample with some wrong cells.
    return _has_words(cells, numeric) and not (has_numbers and has_header and not is_comment)


def _precedes_heading(rows: Sequence[Row], width: int, numeric: list[int]) -> bool:
    """Say whether a heading follows the first of these lines, with only comments between."""
    below = next((row for row in rows[1:] if not row.cells[0].startswith("#")), rows[-1])
    return not numeric or _has_words(_aligned(below, width), numeric)


def _belongs_to_heading(row: Row, above: Row, width: int, numeric: list[int]) -> bool:
    """Tell units, or names below a title, from a sample with words such as ND for its values."""
    cells = _aligned(row, width)
    names = _count_names(row, width, numeric)
    is_labelled = 0 not in numeric and not ID_HEADER.fullmatch(cells[0])
    return (
        not is_labelled
        or _are_units(cells, numeric)
        or names >= max(_count_names(above, width, numeric), 2)
    )


def _count_names(row: Row, width: int, numeric: list[int]) -> int:
    cells = _aligned(row, width)
    return len({cells[j] for j in numeric} - {""})


def _are_units(cells: list[str], numeric: list[int]) -> bool:
    filled = [cells[j] for j in numeric if cells[j]]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def _best_header(headings: list[Row], width: int, numeric: list[int]) -> Row:
    """Prefer a line that is no comment and no units, and that names the most columns."""

    def merit(row: Row) -> tuple[bool, bool, int, int, int]:
        is_plain = not row.cells[0].startswith("#")
        is_names = not _are_units(_aligned(row, width), numeric)
        return is_plain, is_names, _count_names(row, width, numeric), row.filled, row.line

    return max(headings, key=merit)


def _numbers_are_names(rows: Sequence[Row], width: int, numeric: list[int]) -> bool:
    """Numbers name columns as wavelengths, as a program's counting, or as the ids of genes."""
    first, *below = (row.cells for row in rows[: SAMPLED_LINES + 1] if len(row.cells) == width)
    if not below or not numeric:
        return any(map(is_text, first))
    columns = [j for j in numeric if j or first[0]]
    if any(is_missing(first[j]) for j in columns):
        return False
    if width > 1 and ID_HEADER.fullmatch(first[0]) and any(cells[0] for cells in below):
        return True
    names = [first[j] for j in columns]
    if len(set(names)) < len(names) or not all(map(is_number, names)):
        return False
    values = [[cells[j] for j in columns] for cells in below]
    if all(map(is_whole, names)):
        counts = [[str(j + start) for j in range(len(names))] for start in (0, 1)]
        cells = [cell for row in values for cell in row]
        is_counting = len(names) >= LEAST_WIDTH and names in counts
        if is_counting or sum(map(is_whole, cells)) < RARE * len(cells):
            return True
    return _is_axis(names, values)


def _has_other_decimal_mark(rows: Sequence[Row], numeric: list[int]) -> bool:
    """Say whether the first line has no decimal commas, and the lines below no decimal points."""
    first, *below = (
        "".join(row.cells[j] for j in numeric if j < len(row.cells)) for row in rows[:SAMPLED_LINES]
    )
    body = "".join(below)
    return "." in first and "," not in first and "," in body and "." not in body


def _is_axis(names: list[str], values: list[list[str]]) -> bool:
    """Say whether numbers are in order, and apart from all the values below them, as on a scale."""
    axis = _as_numbers(names)
    below = _as_numbers([cell for row in values for cell in row])
    steps = np.diff(axis)
    is_ordered = len(axis) >= LEAST_AXIS and (np.all(steps > 0) or np.all(steps < 0))
    if not is_ordered or not len(below):
        return False
    others = [np.diff(_as_numbers(row)) for row in values]
    is_even = np.ptp(steps) < 0.1 * np.abs(steps).min()
    if is_even and not any(
        len(each) and np.ptp(each) < 0.1 * np.abs(each).min() for each in others
    ):
        return True
    is_alone = not any(np.all(each > 0) or np.all(each < 0) for each in others)
    return bool(is_alone and (len(axis) >= 3 * LEAST_AXIS or axis.min() > below.max()))


def _as_numbers(cells: list[str]) -> "np.ndarray":
    return np.array([float(c.replace(",", ".").replace("−", "-")) for c in cells if is_number(c)])
