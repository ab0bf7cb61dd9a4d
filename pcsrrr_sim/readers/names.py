"""Users' names: finding them, and writing them to files that a spreadsheet may open."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from pcsrrr_sim.readers.numbers import is_number

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def guard(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not is_number(name) else name


def unguard(cell: str) -> str:
    """Undo :func:`guard`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """Return a way to find a name's position: exactly, or in another case if only one fits."""
    exact = {name: j for j, name in reversed(list(enumerate(names)))}
    folded: dict[str, int | None] = {}
    for j, key in enumerate(map(_folded, names)):
        folded[key] = None if key in folded else j
    return lambda name: exact[name] if name in exact else folded.get(_folded(name))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
