"""The values of the columns that are to be fitted: missing ones, codes, dates and labels."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pcsrrr_sim.arrays import Bools, Floats, Ints
from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.readers.advice import Remedy
from pcsrrr_sim.readers.layout.labelling import LEAST_COUNTER, rises_by_one
from pcsrrr_sim.readers.layout.reading import Reading
from pcsrrr_sim.readers.layout.sheet import LABEL_COLUMNS
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import entries_of
from pcsrrr_sim.readers.pairing.covariates import DROP, checked_labels
from pcsrrr_sim.terms import options

# The gap between an extreme value and the next, as a multiple of the range of all the others.
FAR = 20.0
FAR_FOR_A_CODE = 1.0  # for -9, -99, 999 and the like
OFTEN_ZERO = 0.2  # of the rows, as with a rare taxon
LEAST_OTHERS = 8  # values, from which that range is known well enough
MOST_LISTED = 8  # responses, with their counts of missing values
CELLS_AT_ONCE = 500_000
SAMPLED_COLUMNS = 30  # which show what the variables are like

_CODE = re.compile(r"-9+(\.9+)?|99+(\.9+)?|-(77+|88+|9+[78])")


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
    warn_of_far_values(x, "x")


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
    warn_of_far_values(y, "y")


def checked_weights(column: Matrix) -> Floats:
    """Return a column of weights, none negative and some above zero."""
    weights = column.numbers(DROP)[:, 0]
    if np.any(weights < 0):
        row = int(np.argmax(weights < 0))
        raise InputError(f"{column.place(row, 0)}: the weight {weights[row]:g} is negative.")
    if not weights.any():
        raise InputError(f"{column.source}, column {column.name!r}: all weights are zero.")
    return weights


def warn_of_labels(reading: Reading, used: Matrix, asked_for: Sequence[str]) -> None:
    """Point out variables that may be a number, a date or a position, unless they were named.

    Such a column counts the rows, or it leads the table and is unlike most of the others.
    """
    values, names = used.values, used.names("")
    sampled = [_is_like_a_label(column) for column in values[:, :SAMPLED_COLUMNS].T]
    leading = set(reading.table.names("x")[:LABEL_COLUMNS])
    is_unusual = 2 * sum(sampled[LABEL_COLUMNS:]) <= len(sampled[LABEL_COLUMNS:])
    found = [j for j, like in enumerate(sampled) if like and is_unusual and names[j] in leading]
    # The first and last values rule out nearly every column of a wide table at once.
    may_count = np.flatnonzero(values[-1] - values[0] == len(values) - 1).tolist()
    found += [j for j in may_count if rises_by_one(values[:, j])]
    named = entries_of(asked_for, names)
    suspects = [name for name in dict.fromkeys(names[j] for j in found) if name not in named]
    if suspects:
        remedy = reading.ignoring("If it only labels the rows", suspects)
        warn(
            f"{used.source}: the column {some_of(suspects)} looks like an id, a date or a "
            f"position, and is fitted as a variable. "
            f"{remedy.condition}, say {options(remedy.changes)}."
        )


def _is_like_a_label(column: Floats) -> bool:
    """Say whether it has many values, which are sorted, or are whole numbers that never repeat."""
    count, steps = len(np.unique(column)), np.diff(column)
    is_sorted = np.all(steps >= 0) or np.all(steps <= 0)
    is_distinct = count == len(column) and np.all(column % 1 == 0)
    return bool(count >= LEAST_COUNTER and (is_sorted or is_distinct))


def _missing_cells(table: Matrix, values: Floats) -> Bools:
    missing = np.isnan(values)
    if missing.all(axis=0).any():
        names = some_of(table.names("")[j] for j in np.flatnonzero(missing.all(axis=0)))
        raise InputError(f"{table.source}: the column {names} is never observed. Leave it out.")
    return missing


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
    remedy = table.as_missing([f"{value:.15g}"])
    warn(f"{message} {remedy.condition}, say {options(remedy.changes)}.")


def _far_above(block: Floats, sign: float) -> list[tuple[float, int]]:
    top = np.fmax.reduce(block, axis=0)
    others = np.where(block < top, block, np.nan)
    second = np.fmax.reduce(others, axis=0)
    gap, spread = top - second, second - np.fmin.reduce(others, axis=0)
    is_known = (spread > 0) & (np.count_nonzero(~np.isnan(others), axis=0) >= LEAST_OTHERS)
    found = []
    for j in np.flatnonzero(is_known & (gap > FAR_FOR_A_CODE * spread)).tolist():
        is_far, is_code = gap[j] > FAR * spread[j], _is_code(sign * top[j])
        is_abundance = sign > 0 and _is_like_an_abundance(block[:, j])
        if (is_far and is_code) if is_abundance else (is_far or is_code):
            found.append((float(top[j]), j))
    return found


def _is_like_an_abundance(column: Floats) -> bool:
    """Say whether a column is never negative and often 0. A single large value is then usual."""
    return bool(np.nanmin(column) == 0 and np.mean(column == 0) >= OFTEN_ZERO)


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.15g}"))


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
