"""What a format of text cells gives: rows, with their places in the file."""

from collections.abc import Iterator
from typing import NamedTuple

from pcsrrr_sim.readers.layout import Layout


class Row(NamedTuple):
    """One line of a file, split into its cells."""

    line: int  # from 1
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def stripped(self) -> "Row":
        return Row(self.line, [cell.strip() for cell in self.cells])


class Cells(NamedTuple):
    """A table as its format gives it: rows of text, with no meaning attached yet."""

    name: str  # for messages
    rows: Iterator[Row]  # those that are not empty
    layout: Layout = (
        Layout()
    )  # a text file's encoding, delimiter and comments; a worksheet has none
