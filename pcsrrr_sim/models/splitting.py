"""The forms in which users give ``cv`` and ``sample_groups``, turned into rows."""

import math
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver.data.dataset import Split, splits_of

FIRST_TRAINING = 1 / 3  # of the times, which are never held out


def read_splits(cv: Any, X: Floats, y: Floats, sample_groups: Any) -> list[Split]:
    """Return the training and held-out rows of each split that ``cv`` asks for.

    With ``sample_groups``, a number means folds of whole groups, and no split may cut one.
    """
    rows, groups = np.arange(len(X)), None
    if sample_groups is not None:
        groups = _numbered(sample_groups, len(X))
        if cv is None or isinstance(cv, Integral):
            folds = 5 if cv is None else int(cv)
            if folds > groups.max() + 1:
                cause = f"asks for {folds} folds, but sample_groups has {groups.max() + 1} groups"
                raise SettingError("cv", cause)
            cv = _balanced_folds(groups, folds)
    splits = [(rows[train], rows[test]) for train, test in check_cv(cv).split(X, y, groups)]
    if not splits or not all(len(train) and len(test) for train, test in splits):
        raise SettingError("cv", "must give splits that have training and held-out rows")
    if groups is not None and any(np.isin(groups[b], groups[a]).any() for a, b in splits):
        raise SettingError("cv", "splits a group of sample_groups; give a number, or GroupKFold")
    return splits


def shuffled_folds(
    n: int, folds: int, rng: np.random.Generator, groups: Ints | None = None
) -> list[Split]:
    """Deal the rows, or whole groups of them, into folds at random."""
    units = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
    fold = (rng.permutation(units.max() + 1) % folds)[units]
    return splits_of(fold)


def forward_folds(times: Ints, folds: int) -> list[Split]:
    """Hold out one stretch of time after another, each with all earlier rows to train on."""
    steps = np.unique(times)
    later = steps[math.ceil(FIRST_TRAINING * len(steps)) :]
    stretches = np.array_split(later, min(folds, len(later)))
    return [(np.flatnonzero(times < s[0]), np.flatnonzero(np.isin(times, s))) for s in stretches]


def _balanced_folds(groups: Ints, folds: int) -> list[Split]:
    """Give each group, from the largest, to the smallest fold so far.

    So does ``GroupKFold``, but in older scikit-learn the processor decides the order of ties.
    """
    sizes = np.bincount(groups)
    fold_of, filled = np.empty(len(sizes), int), np.zeros(folds, int)
    for group in np.argsort(sizes, kind="stable")[::-1]:
        fold_of[group] = filled.argmin()
        filled[fold_of[group]] += sizes[group]
    return splits_of(fold_of[groups])


def _numbered(labels: Any, n: int) -> Ints:
    values = np.asarray(labels, dtype=object)
    if values.shape not in ((n,), (n, 1)):
        raise SettingError("sample_groups", f"must have a label for each of the {n} rows")
    codes = pd.factorize(values.ravel())[0]
    if codes.min() < 0:
        raise SettingError("sample_groups", f"has no label for row {codes.argmin() + 1}")
    return np.asarray(codes, np.int64)
