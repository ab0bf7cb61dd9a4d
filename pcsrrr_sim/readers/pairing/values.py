"""The values of the columns that are to be fitted: missing ones, codes, dates and labels."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pcsrrr_sim.common.arrays import Bools, Floats, Ints
from pcsrrr_sim.common.messages import InputError, note, plural, some_of, warn
from pcsrrr_sim.common.options import entries_of
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.layout.labelling import LEAST_COUNTER, rises_by_one
from pcsrrr_sim.readers.layout.sheet import LABEL_COLUMNS
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import columns_for
from pcsrrr_sim.readers.pairing.covariates import DROP, checked_labels

MOST_LISTED = 8  # responses, with their counts of missing values
SAMPLED_COLUMNS = 30  # which show what the variables are like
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


def check_predictors(x: Matrix, impute: str | None) -> None:
    """Refuse predictors that are not numbers, or are missing and not to be imputed."""
    fill = Remedy("To fill such cells by their columns' means", {"impute": "mean"})
    missing = _missing_cells(x, x.numbers(fill, DROP, allow_missing=bool(impute)))
    if missing.any():
        where = plural(int(missing.any(axis=0).sum()), "predictor")
        cells = plural(int(missing.sum()), "missing cell")
        worst = int(missing.sum(axis=0).argmax())
        note(
            f"{x.source}: {cells} ({missing.mean():.2%}) in {where} "
            "are filled by their columns' means, learnt within each fold. The most are in "
            f"{x.names('x')[worst]!r} ({missing[:, worst].mean():.0%})."
        )


def check_responses(y: Matrix) -> None:
    """Refuse responses that are not numbers, and say how many are missing."""
    missing = _missing_cells(y, y.numbers(allow_missing=True))
    if missing.any():
        counts = zip(y.names("y"), missing.sum(axis=0).tolist(), strict=True)
        worst = sorted(counts, key=lambda each: -each[1] if y.width > MOST_LISTED else 0)
        listed = ", ".join(f"{name} {count:,}" for name, count in worst[:MOST_LISTED])
        if y.width > MOST_LISTED:
            listed += ", and no more in any other"
        note(
            f"{y.source}: {missing.mean():.1%} of the responses are missing ({listed}). The fit "
            "uses every observed value, and assumes that whether one is missing does not depend on "
            "it."
        )


def checked_weights(column: Matrix) -> Floats:
    """Return a column of weights, none negative and some above zero."""
    weights = column.numbers(DROP)[:, 0]
    if np.any(weights < 0):
        row = int(np.argmax(weights < 0))
        raise InputError(f"{column.place(row, 0)}: the weight {weights[row]:g} is negative.")
    if not weights.any():
        raise InputError(f"{column.source}, column {column.name!r}: all weights are zero.")
    return weights


def refuse_labels(reading: Matrix, used: Matrix, role: str, asked_for: Sequence[str]) -> None:
    """Refuse a variable that may only number the rows, unless it was named.

    Such a column counts the rows, or leads the table with distinct whole numbers among columns
    that have none.
    """
    values, every = reading.values, reading.names("x" if role == "predictors" else "y")
    # The first and last values rule out nearly every column of a wide table at once.
    may_count = np.flatnonzero(values[-1] - values[0] == len(values) - 1).tolist()
    found = [j for j in may_count if rises_by_one(values[:, j])]
    sampled = [_are_distinct_whole(each) for each in values[:, :SAMPLED_COLUMNS].T]
    first = every.index(used.names("")[0])
    if first < LABEL_COLUMNS and sampled[first] and 2 * sum(sampled) <= len(sampled):
        found.insert(0, first)
    entries = [each for each in entries_of(asked_for, every) if each != "*"] if found else []
    unnamed = set(used.names("")) - {every[j] for each in entries for j in columns_for(each, every)}
    suspects = [every[j] for j in dict.fromkeys(found) if every[j] in unnamed]
    if suspects:
        stated = suspects if reading.columns else [f"@{every.index(k) + 1}" for k in suspects]
        raise Refusal(
            f"{used.source}: the column {some_of(suspects)} looks like an id or a date.",
            reading.ignoring("If it only labels the rows", stated),
            Remedy("If it is a measurement", {role: ",".join([*(asked_for or "*"), *suspects])}),
        )


def _are_distinct_whole(column: Floats) -> bool:
    return bool(np.all(column % 1 == 0) and len(np.unique(column)) == len(column) >= LEAST_COUNTER)


def _missing_cells(table: Matrix, values: Floats) -> Bools:
    missing = np.isnan(values)
    if missing.all(axis=0).any():
        names = some_of(table.names("")[j] for j in np.flatnonzero(missing.all(axis=0)))
        raise InputError(f"{table.source}: the column {names} is never observed. Leave it out.")
    return missing


def time_steps(column: Matrix) -> Ints:
    """Number each row's time from 0. Rows of one time have one number."""
    labels = checked_labels(column)
    if not column.holds_words(0):
        return np.unique(column.numbers()[:, 0], return_inverse=True)[1]
    readings = list(_as_dates(labels))
    orders = [pd.factorize(each, sort=True)[0] for each in readings if not each.hasnans]
    if not orders:
        row = int(min(readings, key=lambda each: each.isna().sum()).isna().argmax())
        cause = f"{labels[row]!r} is no number, and no date like the others"
        raise InputError(f"{column.place(row, 0)}: {cause}. Write dates as 2024-01-31.")
    if not np.array_equal(orders[0], orders[-1]):
        row = int(np.argmax(orders[0] != orders[-1]))
        cause = f"in {labels[row]!r} either the day or the month may come first"
        raise InputError(f"{column.place(row, 0)}: {cause}. Write dates as 2024-01-31.")
    return np.asarray(orders[0])


def _as_dates(labels: list[str]) -> Iterator[pd.DatetimeIndex]:
    """Yield the dates by ISO 8601 or, failing that, with the month first and with the day first."""
    dates = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
    yield dates
    if not dates.hasnans:
        return
    for day_first in (False, True):
        with warnings.catch_warnings(action="ignore"):
            has_words = any(map(str.isalpha, labels[0]))  # a month's name leaves no doubt
            form = "mixed" if has_words else guess_datetime_format(labels[0], day_first) or "mixed"
            dates = pd.to_datetime(labels, "coerce", day_first, utc=True, format=form)
        yield dates.where(dates.year > 1)  # a month's name alone is read as in the year 1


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
