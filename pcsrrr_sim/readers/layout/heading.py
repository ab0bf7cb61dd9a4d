"""Propose which of a file's first lines to skip, and whether the first that is left is a header.

The evidence is in the columns that hold numbers further down. A whole line with words in those is
a heading. The samples begin after the last heading, and the best of the headings is the header.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.text import is_number
from pcsrrr_sim.readers.cells import Row, is_logical, is_missing, is_text, is_whole
from pcsrrr_sim.readers.names import ID_HEADER

SAMPLED_LINES = 20  # the last of the head, which show what each column holds
SAMPLED_COLUMNS = 300
LEAST_WIDTH = 3  # cells, for a lone cell or a count of 1, 2, 3 to stand out from a sample
RARE = 0.1  # if whole numbers are this rare in the data, a line of them is a header
LEAST_AXIS = 4  # numbers that must be in order, before that is more than chance

_UNIT_OR_TYPE = re.compile(
    r"[(\[<{].*[)\]>}]|%.*|\S+/\S+|°.*|units?|ppm|ppb|bpm|mmHg|years?|yrs?|months?|weeks?|days?"
    r"|hours?|min|sec|[kmcµμnd]?(g|m|l|mol)[23²³]?|kcal|kpa"
    r"|num(eric|ber)?|(float|int)\d*|integer|double|real|continuous|discrete|categorical",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    """The proposed lines to skip, and whether the first line that is left is a header."""

    skip: tuple[int, ...]
    header: bool
    is_certain: bool  # if not, the first line holds numbers, and another file may show otherwise


class Line(NamedTuple):
    """A line, as it compares with the samples further down."""

    row: Row
    is_whole: bool  # it has the table's width, and is more than a lone cell
    label: str  # its first cell, or "" if that is a value like the others
    words: list[str]  # in the columns of numbers
    has_numbers: bool  # there

    @property
    def is_heading(self) -> bool:
        return self.is_whole and bool(self.words)

    @property
    def has_units(self) -> bool:
        return 2 * sum(bool(_UNIT_OR_TYPE.fullmatch(word)) for word in self.words) > len(self.words)


def usual_width(rows: Sequence[Row]) -> int:
    """Return the number of cells in most lines, comments aside. Ties go to the later lines."""
    plain = [row for row in rows if not row.is_comment] or rows
    return Counter(len(row.cells) for row in reversed(plain)).most_common(1)[0][0]


def propose_heading(rows: Sequence[Row], may_skip: bool = True) -> Heading:
    """Propose the lines to skip and the header, from a file's first lines that are not empty."""
    width = usual_width(rows)
    numeric = _numeric_columns(rows, width)
    if may_skip:
        top = _above_samples(rows, width, numeric)
    else:
        first = _line(rows[0], width, numeric)
        top = [first] if first.words else []
    headings = [line for line in top if line.is_heading or not may_skip]
    skip, below = [line.row.line for line in top], rows[len(top) :]
    if headings and not _are_titles(headings, below, width, list(numeric)):
        skip.remove(max(headings, key=Merit.of).row.line)
        return Heading(tuple(skip), True, True)
    is_short = len(below[0].cells) == width - 1  # as R writes a header
    header = is_short or _numbers_are_names(below, width, list(numeric))
    is_apart = header and _has_other_decimal_mark(below, list(numeric))
    return Heading(tuple(skip), header, is_short or is_apart or not numeric)


def _numeric_columns(rows: Sequence[Row], width: int) -> dict[int, bool]:
    """Return the columns of numbers, each with whether it writes them as yes and no."""
    full = [row for row in rows if len(row.cells) == width]
    sample = full[1:][-SAMPLED_LINES:]
    found = {}
    for j in range(min(width, SAMPLED_COLUMNS)):
        cells = [row.cells[j] for row in sample]
        numbers = sum(is_number(cell) or is_logical(cell) for cell in cells)
        if numbers and 2 * numbers >= sum(not is_missing(cell) for cell in cells) - 1:
            found[j] = any(map(is_logical, cells))
    return found


def _line(row: Row, width: int, numeric: dict[int, bool]) -> Line:
    """Compare a line with the columns of numbers below it.

    R leaves out the header's cell for the row names. In a table of text, all is words.
    """
    is_rs_header = len(row.cells) == width - 1 and row.cells[0] != "#"
    cells = ["", *row.cells] if is_rs_header else row.cells
    values = {j: cells[j] for j in numeric or range(width) if j < len(cells)}
    words = [c for j, c in values.items() if is_text(c) and not (numeric.get(j) and is_logical(c))]
    is_full = len(cells) == width and (row.filled > 1 or width < LEAST_WIDTH)
    label = "" if 0 in numeric else cells[0]
    return Line(row, is_full, label, words, any(map(is_number, values.values())))


def _above_samples(rows: Sequence[Row], width: int, numeric: dict[int, bool]) -> list[Line]:
    """Find the first line that is no comment and no title, and go down or up from there."""
    lines = (_line(row, width, numeric) for row in rows[:-1])
    top: list[Line] = []
    for line in lines:
        has_values = line.is_whole and line.has_numbers and 2 * line.row.filled > width
        if line.row.is_comment or not (line.is_heading or has_values):
            top.append(line)
            continue
        if not line.is_heading:
            break
        top.append(line)
        for below in lines:
            if not _describes_columns(below, line, bool(numeric)):
                break
            top.append(below)
        return top
    while top and _may_be_a_sample(top[-1]):
        top.pop()
    return top


def _may_be_a_sample(line: Line) -> bool:
    """Say whether a line may be a sample. One of numbers that is cut short is a damaged sample."""
    return not line.words and (line.is_whole or not any(map(is_text, line.row.cells)))


def _describes_columns(line: Line, header: Line, has_numeric_columns: bool) -> bool:
    """Tell labels, types and units from a sample, which may have words such as ND for values."""
    if line.row.is_comment:
        return not line.is_whole or (bool(line.words) and not line.has_numbers)
    if line.has_numbers or not has_numeric_columns:
        return False
    has_id = not (is_missing(line.label) or ID_HEADER.fullmatch(line.label))
    if not line.words:  # a rule of dashes, or the ids' name alone, as pandas may write
        has_labels = header.label == header.row.cells[0] or not header.row.cells[0]
        return has_labels and not has_id and all(map(is_missing, line.row.cells[1:]))
    is_varied = len(set(line.words)) >= max(len(set(header.words)), 2)
    return line.is_whole and (not has_id or line.has_units or is_varied)


class Merit(NamedTuple):
    """How well a line serves as the header. An earlier field outweighs all later ones."""

    is_no_comment: bool
    has_no_units: bool
    names: int  # that differ
    filled: int  # cells
    terseness: int  # less for each space, as a line of questions or labels has many
    line: int  # of equals, the last is nearest to the data

    @classmethod
    def of(cls, line: Line) -> "Merit":
        row, spaces = line.row, sum(word.count(" ") for word in line.words)
        return cls(
            not row.is_comment,
            not line.has_units,
            len(set(line.words)),
            row.filled,
            -spaces,
            row.line,
        )


def _are_titles(headings: list[Line], below: Sequence[Row], width: int, numeric: list[int]) -> bool:
    """Say whether lines that have a header's width by chance stand above a header of numbers."""
    if not below or any(len(h.row.cells) == width and not h.row.is_comment for h in headings):
        return False
    first = below[0].cells
    if len(first) == width - 1:
        return all(map(is_number, first))
    is_counting = first[1:] == [str(j) for j in range(width - 1)]
    has_corner = ID_HEADER.fullmatch(first[0]) or is_counting
    return bool(has_corner) and _numbers_are_names(below, width, numeric)


def _numbers_are_names(rows: Sequence[Row], width: int, numeric: list[int]) -> bool:
    """Say whether a first line of numbers is a header.

    Numbers name columns as wavelengths, as a program's counting, or as the ids of genes.
    """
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


def _as_numbers(cells: list[str]) -> Floats:
    return np.array([float(c.replace(",", ".").replace("−", "-")) for c in cells if is_number(c)])
