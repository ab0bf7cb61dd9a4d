"""Rows among the samples that are no samples: a second header, a line of labels, or summaries."""

import re
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.numbers import is_text

MOST_SUMMARIES = 10  # rows at the end of a table
SAMPLED_COLUMNS = 50
FEW_VALUES = 7  # a column with fewer may be a designed factor, whose centre point is its mean
CHANCE = 1e-6  # that a sample is as near to the mean, in all its columns, as a summary must be
ROUNDED = 0.02  # standard deviations: however many columns there are, it must be this near

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|avg|median|st\w*[ .]*dev\w*)\W*", re.I)
_STATISTIC = re.compile(r"(n|count|min\w*|max\w*|sd|std|sem?|var\w*|cv|q[13]|\d+%)\W*", re.I)


class Stray(NamedTuple):
    """Some rows that are no samples."""

    rows: list[int]
    cause: str  # of the first


def stray_rows(table: Matrix) -> Stray | None:
    """Return the first kind of such rows that a table has."""
    # A number is no evidence: pandas heads its first column 0, and a sample may be 0 too.
    heads_ids = is_text(table.id_name)
    repeats = [
        i for i, sample in enumerate(table.ids or ()) if heads_ids and sample == table.id_name
    ]
    if repeats:
        return Stray(repeats, "repeats the header")
    worded = _rows_of_words(table)
    if worded:
        return Stray(worded, "has words where the other rows have numbers")
    count = len(table.values)
    for i in range(max(count - MOST_SUMMARIES, 1), count):
        labels = (table.ids or [])[i:]
        if _are_statistics(labels) or _sums_up(table.values[: i + 1, :SAMPLED_COLUMNS]):
            name = repr(labels[0]) if labels and labels[0] else "it"
            return Stray(list(range(i, count)), f"{name} is not a sample, but sums up those above")
    return None


def _rows_of_words(table: Matrix) -> list[int]:
    """Return the rows with no number at all, and words in two or more columns that have some."""
    missing = np.isnan(table.values)
    numeric = [j for j in table.texts if j not in table.factors and not missing[:, j].all()]
    rows = np.flatnonzero(missing.all(axis=1)).tolist() if numeric else []
    return [i for i in rows if sum(is_text(table.texts[j][i]) for j in numeric) > 1]


def _are_statistics(labels: list[str]) -> bool:
    """Say whether the last rows' labels name statistics.

    A word such as SE or Max may name a sample, so it counts only beside another.
    """
    if labels and _SUMMARY.fullmatch(labels[0]) and len(labels) == 1:
        return True
    named = all(_SUMMARY.fullmatch(label) or _STATISTIC.fullmatch(label) for label in labels)
    return named and len(labels) > 1


def _sums_up(values: Floats) -> bool:
    """Say whether the last row is the mean or the sum of the others, whatever its label."""
    above, last = values[:-1], values[-1]
    varied = [
        j
        for j in np.flatnonzero(~np.isnan(last))
        if np.isfinite(np.unique(above[-1000:, j])).sum() >= FEW_VALUES
    ]
    if not varied:
        return False
    above, last = above[:, varied], last[varied]
    with np.errstate(all="ignore"):  # huge values are refused later, by name
        near = np.nanstd(above, axis=0) * min(CHANCE ** (1 / len(varied)), ROUNDED)
        summaries = np.nanmean(above, axis=0), np.nansum(above, axis=0)
    return any(np.all((np.abs(last - each) <= near) & (near < np.inf)) for each in summaries)
