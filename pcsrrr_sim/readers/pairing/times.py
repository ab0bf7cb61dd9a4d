"""A column of numbers or dates → the order of the rows in time."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pcsrrr_sim.arrays import Ints
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.covariates import checked_labels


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
