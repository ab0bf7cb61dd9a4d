"""Values that are far from the rest of their column. Those that look like codes are refused."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import some_of
from pcsrrr_sim.notes import warn
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.matrix import Matrix

NO_CODES = "none"  # among the codes for missing values: no other number is one
FAR = 20.0  # times the range of the others, for a value that looks like no code
LEAST_OTHERS = 8  # values, from which that range is known well enough
SKEWED = 0.25  # of its range: a column whose mean is so near its least is judged by its logarithms
OFTEN_ZERO = 0.2  # of the rows, as with a rare taxon, where a single large value is usual
SIMILAR = 0.1  # of a code: the table's other counts within this show how usual its size is
FILL_VALUES = 1e20  # the size from which formats such as NetCDF and GeoTIFF mark a missing value
_REPEATED = [text * count for text in "789" for count in range(2, 10)]
_NINES = [f"{'9' * count}{end}" for count in range(1, 9) for end in ("7", "8", ".9", ".99")]
_SIZES = np.array([*_REPEATED, *_NINES, 32767, 32768, 65535, 2**31], float)
_CODES = np.r_[_SIZES[_SIZES > 10], -_SIZES, -7, -8, -9].astype(np.float32)  # noqa: PLR2004


class Usual(NamedTuple):
    """A column's least, mean and greatest value, codes aside."""

    low: float
    mean: float
    high: float

    @property
    def is_skewed(self) -> bool:
        return self.low >= 0 and self.mean - self.low < SKEWED * (self.high - self.low)

    def far(self, values: Floats) -> list[float]:
        """Return the values that a gap wider than the range keeps from it."""
        low, high, found = self.low, self.high, []
        scale = np.log1p if self.is_skewed else float
        for value in sorted(set(values.tolist()), key=lambda each: abs(each - self.mean)):
            if value > high:
                is_far = scale(value) - scale(high) > scale(high) - scale(low)
            else:
                is_far = low - value > high - low or value < 0 <= low
            if is_far:
                found.append(value)
            else:
                low, high = min(low, value), max(high, value)
        return found


def refuse_codes(table: Matrix, known: Sequence[Usual] | None = None) -> None:
    """Refuse values such as -999, if they are far from their column's others, or from ``known``."""
    values, stated = table.values, table.layout.missing or ()
    if NO_CODES in stated:
        return
    ends = np.array([np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)])
    found: dict[float, list[int]] = {}
    for j in np.flatnonzero(_look_like_codes(ends).any(axis=0)).tolist():
        column = values[~np.isnan(values[:, j]), j]
        codes, others = column[_look_like_codes(column)], column[~_look_like_codes(column)]
        if known is None and len(others) < LEAST_OTHERS:
            continue
        usual = known[j] if known else Usual(others.min(), others.mean(), others.max())
        for code in usual.far(codes) if usual.high > usual.low else ():
            if not (usual.is_skewed and code > 0 and _is_a_usual_count(values, code)):
                found.setdefault(code, []).append(j)
    if not found:
        return
    code, (j, *_) = next(iter(found.items()))
    texts = [repr(each).removesuffix(".0") for each in found]
    raise Refusal(
        f"{table.place(int(np.argmax(values[:, j] == code)), j)}: {texts[0]} is far from all "
        "other values there, and looks like a code for a missing one.",
        table.as_missing(texts),
        Remedy("If it is a measurement", {"missing_codes": ",".join([*stated, NO_CODES])}),
    )


def warn_of_far_values(table: Matrix) -> None:
    """Give one warning of the columns that have a value far from all their others."""
    found = []
    for j, column in enumerate(table.values.T):
        distinct = np.unique(column[~np.isnan(column)])
        if len(distinct) <= LEAST_OTHERS or (
            distinct[0] == 0 and np.mean(column == 0) >= OFTEN_ZERO
        ):
            continue
        for value, *others in (distinct[[0, 1, -1]], distinct[[-1, -2, 0]]):
            if abs(value - others[0]) > FAR * abs(others[1] - others[0]):
                found.append((int(np.argmax(column == value)), j))
    if found:
        (i, j), names = found[0], [table.names("")[k] for _, k in found[1:]]
        more = f" There is such a value in {some_of(names)} too." if names else ""
        value = f"{table.values[i, j]:.7g}"
        warn(f"{table.place(i, j)}: {value} is far from all other values there.{more}")


def _look_like_codes(values: Floats) -> np.ndarray:
    """Compare in single precision, in which a file may have stored a code."""
    sizes = np.abs(values)
    return np.asarray(
        (sizes >= FILL_VALUES) | np.isin(np.float32(values * (sizes < FILL_VALUES)), _CODES)
    )


def _is_a_usual_count(values: Floats, code: float) -> bool:
    """Say whether a table has as many other whole numbers of about that size, as counts do."""
    similar = values[np.abs(values - code) <= SIMILAR * code]
    others = similar[(similar % 1 == 0) & ~_look_like_codes(similar)]
    return bool(len(others) >= np.sum(similar == code))
