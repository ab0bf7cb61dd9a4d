"""A table, before it is given a format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

BLANK = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    bold: bool = False
    mark: str = ""  # explained in the table's notes
    error: str = ""  # such as "(0.0012)"
    tex: str | None = None  # where escaping the text would not do


@dataclass(frozen=True)
class ColumnGroup:
    title: str
    headings: Sequence[Cell]


Row = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """Rows come in blocks. Each row has the stub's cells, and then each group's."""

    name: str  # for links and labels
    caption: str
    stub: Sequence[str]  # headings of the columns that name a row
    groups: Sequence[ColumnGroup]
    blocks: Sequence[Sequence[Row]]
    notes: Sequence[str] = ()


def plain_table(
    name: str,
    caption: str,
    stub: Sequence[str],
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    notes: Sequence[str] = (),
) -> Table:
    group = ColumnGroup("", [Cell(heading) for heading in headings])
    block = [[Cell(str(value)) for value in row] for row in rows]
    return Table(name, caption, stub, [group], [block], notes)


def number(value: float, digits: int, sign: str = "") -> str:
    if math.isnan(value):
        return BLANK
    return f"{value:{sign}.{digits}{'e' if abs(value) >= 1e7 else 'f'}}"


def standard_error(value: float, digits: int) -> str:
    """Never show a positive standard error as zero."""
    if 0 < value < 0.5 * 10**-digits:
        return f"(<{number(10**-digits, digits)})"
    return f"({number(value, digits)})"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
