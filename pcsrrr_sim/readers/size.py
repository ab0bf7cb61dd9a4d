"""The limits on a data file's size, by which one is refused before it fills the memory."""

from pcsrrr_sim.arrays import MAX_CELLS
from pcsrrr_sim.errors import InputError

MAX_BYTES = 2_000_000_000  # of a file, once it is unpacked
MAX_LINES = 5_000_000

_ADVICE = "Keep fewer columns, by screening them first."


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
