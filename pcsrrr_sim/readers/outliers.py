"""Values that are far from all others in their column, as a code for a missing value is."""

import logging
import re
from collections import Counter

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import some_of
from pcsrrr_sim.readers.matrix import Matrix

log = logging.getLogger(__name__)

# The gap between an extreme value and the next, as a multiple of the range of all the others.
FAR = 20.0
FAR_FOR_A_CODE = 1.0  # for -9, -99, 999 and the like
LEAST_OTHERS = 8  # values, from which that range is known well enough
CELLS_AT_ONCE = 500_000

_CODE = re.compile(r"-9+(\.9+)?|99+(\.9+)?|-(77+|88+|9+[78])")


def warn_of_far_values(table: Matrix, prefix: str) -> None:
    """Give one warning, about the value that is far out in the most columns."""
    found: list[tuple[float, int]] = []
    step = max(CELLS_AT_ONCE // len(table.values), 1)
    for start in range(0, table.width, step):
        for sign in (1.0, -1.0):
            block = sign * table.values[:, start : start + step]
            found += [(sign * value, start + j) for value, j in _far_above(block, sign)]
    if not found:
        return
    counts = Counter(value for value, _ in found)
    value = max(counts, key=lambda each: (_is_code(each), counts[each]))
    columns = [j for each, j in found if each == value]
    row = int(np.argmax(table.values[:, columns[0]] == value))
    message = f"{table.place(row, columns[0])}: {value:.15g} is far from all other values there."
    others = sorted({j for _, j in found} - {columns[0]})
    if others:
        message += (
            f" There is such a value in {some_of(table.names(prefix)[j] for j in others)} too."
        )
    log.warning(f"{message} If it stands for a missing value, say --missing-codes={value:.15g}.")


def _far_above(block: Floats, sign: float) -> list[tuple[float, int]]:
    top = np.fmax.reduce(block, axis=0)
    others = np.where(block < top, block, np.nan)
    second = np.fmax.reduce(others, axis=0)
    gap, spread = top - second, second - np.fmin.reduce(others, axis=0)
    is_known = (spread > 0) & (np.count_nonzero(~np.isnan(others), axis=0) >= LEAST_OTHERS)
    found = []
    for j in np.flatnonzero(is_known & (gap > FAR_FOR_A_CODE * spread)).tolist():
        if gap[j] > FAR * spread[j] or _is_code(sign * top[j]):
            found.append((float(top[j]), j))
    return found


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.15g}"))
