"""Cells of text → numbers, with either decimal mark."""

import re
from collections.abc import Callable

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}", re.ASCII)
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "?"}

Place = Callable[[int, int], str]  # names a cell, given its row and column


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def to_numbers(rows: list[list[str]], delimiter: str | None, place: Place) -> Floats:
    """Convert every cell, or name those that are missing or not numbers."""
    joined = "\n".join(map(" ".join, rows))
    if "," in joined:
        _check_decimal_commas(rows, delimiter, place)
    if "," in joined or "−" in joined:
        rows = [[_plain(cell) if is_number(cell) else cell for cell in row] for row in rows]
    if "_" not in joined:  # Python reads 1_000 as a number
        try:
            values = np.array(rows, dtype=float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    bad = _find(rows, lambda cell: not is_number(cell) or not np.isfinite(float(cell)))
    lines = [f"{place(i, j)}: {_complaint(rows[i][j])}" for i, j in bad[:5]]
    if len(bad) > 5:
        lines.append(f"… and {len(bad) - 5} more cells.")
    raise InputError("\n".join(lines))


def _plain(cell: str) -> str:
    return cell.replace(",", ".").replace("−", "-")


def _complaint(cell: str) -> str:
    if is_missing(cell):
        return f"the value is missing{f' ({cell})' if cell else ''}. Impute it, or drop the row."
    return f"{cell[:40]!r} is not a finite number."


def _check_decimal_commas(rows: list[list[str]], delimiter: str | None, place: Place) -> None:
    commas = _find(rows, lambda cell: "," in cell and is_number(cell))
    if not commas:
        return
    i, j = commas[0]
    if points := _find(rows, lambda cell: "." in cell and is_number(cell)):
        i, j = min(commas, points, key=len)[0]
        cause = "the file's numbers mix commas and points, so one may separate thousands"
    elif delimiter != ";" and all(_THOUSANDS.fullmatch(rows[k][m]) for k, m in commas):
        cause = "the comma may be a decimal mark or separate thousands"
    else:
        return
    advice = "Save it with one decimal mark and no thousands separator."
    raise InputError(f"{place(i, j)}: {rows[i][j]!r} is ambiguous: {cause}. {advice}")


def _find(rows: list[list[str]], test: Callable[[str], bool]) -> list[tuple[int, int]]:
    return [(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if test(cell)]
