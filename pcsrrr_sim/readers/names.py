"""Users' names in CSV files that a spreadsheet may open."""

import re

from pcsrrr_sim.readers.numbers import is_number

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def guard(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not is_number(name) else name


def unguard(cell: str) -> str:
    """Undo :func:`guard`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
