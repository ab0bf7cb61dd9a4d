"""Cells of text → numbers, with either decimal mark."""

import re
import sys
from collections.abc import Sequence

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.text import is_number

_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}", re.ASCII)
_GROUPED = re.compile(r"[-+−]?\d{1,3}(,\d{3})+(\.\d*)?", re.ASCII)
_SWAPPED = str.maketrans(",.", ".,")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "?"}
LOGICALS = {"true": 1, "false": 0, "yes": 1, "no": 0}
LONG = 1e15  # from here a whole number has more digits than a float is sure to keep


def is_whole(cell: str) -> bool:
    """Say whether a cell is written as an integer."""
    return bool(_WHOLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or a usual word for missing such as NA."""
    return cell.lower() in _MISSING


def is_logical(cell: str) -> bool:
    """Say whether a cell is TRUE, FALSE, yes or no, in any letter case."""
    return cell.lower() in LOGICALS


def is_text(cell: str) -> bool:
    """Say whether a cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


def proposed_decimal(cells: Sequence[str], delimiter: str | None) -> str | None:
    """Return the decimal mark that some cells show, or None if they can be read in two ways."""
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not commas:
        return "point"
    may_be_thousands = delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas))
    return None if may_be_thousands or any("." in c and is_number(c) for c in cells) else "comma"


def converted(
    cells: list[str], width: int, decimal: str | None, is_stated: bool, verbatim: Sequence[int]
) -> tuple[Floats, dict[int, list[str]]]:
    """Convert whole rows of cells. Return the numbers, and by column the text of all other cells.

    ``verbatim`` columns keep the text of their numbers too, as ids such as 007 need. Only where the
    decimal mark ``is_stated`` may the other mark separate thousands.
    """
    swapped = [cell.translate(_SWAPPED) for cell in cells] if decimal == "comma" else cells
    values = np.fromiter(map(_plain, swapped), float, len(cells))
    is_kept = ~(np.abs(values) < LONG)
    is_kept.reshape(-1, width)[:, list(verbatim)] = True
    texts: dict[int, list[str]] = {}
    for k in np.flatnonzero(is_kept).tolist():
        cell = swapped[k].strip()
        if np.isnan(values[k]) and not is_missing(cell):
            grouped = is_stated and _GROUPED.fullmatch(cell)
            values[k] = _plain((cell.replace(",", "") if grouped else cell).replace("−", "-"))
        if cell and (k % width in verbatim or not np.isfinite(values[k]) or is_whole(cell)):
            if k % width not in texts:
                texts[k % width] = [""] * (len(cells) // width)
            texts[k % width][k // width] = sys.intern(cells[k].strip())
    return np.where(np.isinf(values), np.nan, values).reshape(-1, width), texts


def _plain(cell: str) -> float:
    try:
        return float(cell) if cell.isascii() and "_" not in cell else np.nan
    except ValueError:
        return np.nan
