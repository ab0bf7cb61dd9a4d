"""The values of the columns that are to be fitted: missing ones, dates and labels."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pcsrrr_sim.arrays import Bools, Floats, Ints
from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.notes import note
from pcsrrr_sim.options import entries_of
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.layout.labelling import LEAST_COUNTER, rises_by_one
from pcsrrr_sim.readers.layout.sheet import LABEL_COLUMNS
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import columns_for
from pcsrrr_sim.readers.pairing.covariates import DROP, checked_labels

MOST_LISTED = 8  # responses, with their counts of missing values
SAMPLED_COLUMNS = 30  # which show what the variables are like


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
