"""What a format of text cells gives: rows, with their places in the file."""

from collections.abc import Iterator
from typing import NamedTuple

from pcsrrr_sim.readers.numbers import is_number
from pcsrrr_sim.readers.settings import UNSTATED, Layout


class Row(NamedTuple):
    """One line of a file, split into its cells."""

    line: int  # from 1
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def numbers(self) -> int:
        return sum(is_number(cell.strip()) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    def stripped(self) -> "Row":
        return Row(self.line, [cell.strip() for cell in self.cells])


class Cells(NamedTuple):
    """A table as its format gives it: rows of text, with no meaning attached yet."""

    name: str  # for messages
    rows: Iterator[Row]  # those that are not empty
    layout: Layout = UNSTATED  # a text file's encoding, delimiter and comments
