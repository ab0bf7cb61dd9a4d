"""Rows of text cells as a format gives them, and the limits on the size of a table."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from pcsrrr_sim.arrays import MAX_CELLS
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.settings import UNSTATED, Layout
from pcsrrr_sim.text import is_number

MAX_BYTES = 2_000_000_000  # of a file, once it is unpacked
CHUNK = 1 << 22  # bytes that are unpacked at once
MAX_LINES = 5_000_000

_ADVICE = "Keep fewer columns, by screening them first."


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


def unpacked(stream: IO[bytes], path: Path) -> bytes:
    """Read a stream to its end, and close it. It is refused as soon as it passes the limit."""
    content = io.BytesIO()
    with stream:
        while content.write(stream.read(CHUNK)):
            check_bytes(content.tell(), path)
    return content.getvalue()


def check_bytes(count: int, path: object) -> None:
    """Refuse a file that is too large when unpacked."""
    if count > MAX_BYTES:
        limit = f"the limit for a data file, {MAX_BYTES / 1e9:g} GB when unpacked"
        raise InputError(f"{path}: is larger than {limit}. {_ADVICE}")


def check_cells(count: float, source: object, lines: int = 0) -> None:
    """Refuse a table with too many cells or rows."""
    if count > MAX_CELLS or lines > MAX_LINES:
        limit = f"{MAX_CELLS:,} cells or {MAX_LINES:,} rows"
        raise InputError(f"{source}: is larger than the limit for a table, {limit}. {_ADVICE}")


@contextmanager
def read_by_library(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises of a file into a message, and drop its warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except ImportError:
        extra = "pyreadstat pyarrow, which is the extra 'formats' of pcsrrr-sim"
        raise InputError(f"{path}: needs a further library. Run pip install {extra}.") from None
    except Exception as error:  # they raise errors of many classes
        if getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read ({error}).") from None
        raise InputError(f"{path}: not a readable {kind} file ({error}).") from None
