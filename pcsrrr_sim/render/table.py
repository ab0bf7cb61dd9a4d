"""A table before it is given a format, and how the numbers in its cells are written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

BLANK = "–"
EXPONENT_FROM = 1e7  # the size from which a number is written with an exponent


@dataclass(frozen=True)
class Cell:
    """One entry of a table, apart from the format in which it is typeset."""

    text: str
    bold: bool = False
    mark: str = ""  # explained in the table's notes
    error: str = ""  # such as "(0.0012)"
    italic: bool = False


@dataclass(frozen=True)
class ColumnGroup:
    """Neighbouring columns under one title."""

    title: str
    headings: Sequence[Cell]


TableRow = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """A table whose rows come in blocks. Each row has the stub's cells, and then each group's."""

    name: str  # for links and labels
    caption: str
    stub: Sequence[str]  # headings of the columns that name a row
    groups: Sequence[ColumnGroup]
    blocks: Sequence[Sequence[TableRow]]
    notes: Sequence[str] = ()
    label: str = ""  # LaTeX's, in place of one from the name
    is_users_caption: bool = False  # which is then kept as it is


def split_to_fit(table: Table, widths: Sequence[float], room: float) -> list[Table]:
    """Cut a table between groups, or within one that is too wide. Each part repeats the stub.

    ``widths`` are those of the columns after the stub, and ``room`` is what the stub leaves.
    """
    parts: list[list[int]] = [[]]
    owners = [k for k, group in enumerate(table.groups) for _ in group.headings]
    for j, owner in enumerate(owners):
        whole = sum(width for k, width in zip(owners, widths, strict=True) if k == owner)
        needed = whole if j == owners.index(owner) else widths[j]
        if parts[-1] and sum(widths[i] for i in parts[-1]) + needed > room:
            parts.append([])
        parts[-1].append(j)
    headings, stub = [cell for group in table.groups for cell in group.headings], len(table.stub)
    return [
        replace(
            table,
            groups=[
                ColumnGroup(table.groups[k].title, [headings[j] for j in part if owners[j] == k])
                for k in dict.fromkeys(owners[j] for j in part)
            ],
            blocks=[[[*r[:stub], *(r[stub + j] for j in part)] for r in b] for b in table.blocks],
        )
        for part in parts
    ]


def columns_of(table: Table) -> list[tuple[Cell, ...]]:
    """Return each column's heading and cells, the stub's first."""
    headings = [*map(Cell, table.stub), *(cell for g in table.groups for cell in g.headings)]
    return list(zip(headings, *(row for block in table.blocks for row in block), strict=True))


def plain_table(
    name: str,
    caption: str,
    stub: Sequence[str],
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    notes: Sequence[str] = (),
) -> Table:
    """Make a table of plain values. ``stub`` heads the leading columns, which label rows."""
    group = ColumnGroup("", [Cell(heading) for heading in headings])
    block = [[Cell(str(value)) for value in row] for row in rows]
    return Table(name, caption, stub, [group], [block], notes)


def number(value: float, digits: int, sign: str = "") -> str:
    """Write a number with so many decimals: a blank for NaN, and an exponent if it is huge."""
    if math.isnan(value):
        return BLANK
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:{sign}.{digits}{'e' if abs(value) >= EXPONENT_FROM else 'f'}}"


def error_in_parentheses(value: float, digits: int) -> str:
    """Write a standard error in parentheses. One that is positive is never shown as zero."""
    if 0 < value < 0.5 * 10**-digits:
        return f"(<{number(10**-digits, digits)})"
    return f"({number(value, digits)})"


def level_order(text: str) -> tuple[float, str]:
    """Return a key that sorts numbers by size, and then words."""
    try:
        return float(text), text
    except ValueError:
        return float("inf"), text
