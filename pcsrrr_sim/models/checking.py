"""Check the data that an estimator is given, and turn ``cv`` and ``sample_groups`` into rows."""

import math
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_consistent_length, validate_data

from pcsrrr_sim.common.arrays import MAX_CELLS, Floats, Ints
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver.data.dataset import Dataset, Split, splits_of

MAGNITUDES = (1e-30, 1e30)  # sixth powers of the data must stay within floating point
FIRST_TRAINING = 1 / 3  # of the times, which are never held out


class UnobservedError(ValueError):
    """A response has no value in the rows that a fit is to learn from."""

    def __init__(self, response: int, fold: int | None) -> None:
        super().__init__(response, fold)
        self.response, self.fold = response, fold

    def __str__(self) -> str:
        return f"Column {self.response + 1} of y {self.cause}"

    @property
    def cause(self) -> str:
        if self.fold is None:
            return "is never observed, in any row that has weight. Leave it out."
        return (
            f"is not observed in the training rows of fold {self.fold + 1}. "
            "Leave it out, or use other folds."
        )


def checked_data(estimator: Any, X: Any, y: Any, reset: bool = True) -> tuple[Floats, Floats]:
    """Return dense arrays whose values are finite or missing. scikit-learn notes X's names."""
    check_index(X, y, "y")
    if estimator.impute not in (None, "mean"):
        raise SettingError("impute", f"must be 'mean' or None, not {estimator.impute!r}")
    options = {"dtype": np.float64, "order": "C", "ensure_all_finite": "allow-nan"}
    x_options, y_options = options, options | {"ensure_2d": False}
    x, responses = validate_data(
        estimator, dense(X, "X"), dense(y, "y"), reset, (x_options, y_options)
    )
    check_consistent_length(x, responses)
    if estimator.impute is None and np.isnan(x).any():
        row, column = np.argwhere(np.isnan(x))[0] + 1
        raise ValueError(
            f"Input X contains NaN, first in row {row}, column {column}. "
            "With impute='mean', each fold's means stand in for missing predictors."
        )
    return x, responses


def checked_weights(given: Any, X: Any, n: int) -> Floats | None:
    """Return a weight for each of n rows, or None if there are none."""
    if given is None:
        return None
    check_index(X, given, "sample_weight")
    try:
        weights = np.array(np.asarray(given), float)
    except (TypeError, ValueError):
        raise SettingError("sample_weight", "must be numbers") from None
    if weights.ndim == 0:
        weights = np.full(n, weights)
    if weights.shape != (n,):
        raise SettingError("sample_weight", f"has the shape {weights.shape}, but X has {n} rows")
    wrong = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(wrong):
        cause = f"must be finite and not negative, but is {weights[wrong[0]]} in row {wrong[0] + 1}"
        raise SettingError("sample_weight", cause)
    if not weights.any():
        raise SettingError("sample_weight", "is zero in every row. Some weight must be above zero")
    if not MAGNITUDES[0] <= weights.max() <= MAGNITUDES[1]:
        raise SettingError("sample_weight", f"is of size {weights.max():.1e}. Rescale it")
    return weights


def check_observed(dataset: Dataset) -> None:
    """Refuse a response with no value in the training rows, of the whole or of some fold."""
    training = {None: dataset.rows} | {k: split[0] for k, split in enumerate(dataset.splits)}
    for fold, rows in training.items():
        unobserved = np.flatnonzero(~dataset.observed[rows].any(axis=0))
        if len(unobserved):
            raise UnobservedError(int(unobserved[0]), fold)


def check_free_predictors(dataset: Dataset, count: int) -> None:
    """Refuse an unconverged fit of reduced rank, if gaps and free predictors leave no minimum."""
    training = [dataset.rows, *(train for train, _ in dataset.splits)]
    least = min(dataset.observed[rows].sum(axis=0).min() for rows in training)
    if count and count + 1 >= least and np.isnan(dataset.Y).any():
        raise SettingError(
            "penalty_factor",
            f"is 0 for {count} predictors, but some response has only {least} values to train on. "
            "With gaps and a reduced rank, the fit would grow without end. Penalise more of them",
        )


def extreme_columns(matrix: Floats) -> Ints:
    """Return the columns whose values are too large or too small to compute with."""
    sizes = np.fmax(np.fmax.reduce(matrix, axis=0), -np.fmin.reduce(matrix, axis=0))
    return np.flatnonzero((sizes > MAGNITUDES[1]) | ((sizes > 0) & (sizes < MAGNITUDES[0])))


def check_magnitudes(matrix: Floats, name: str) -> None:
    """Refuse an (n, k) matrix with a column whose squares would overflow or underflow."""
    extreme = extreme_columns(matrix)
    if len(extreme):
        j = extreme[0]
        raise ValueError(
            f"Column {j + 1} of {name} has values of size {np.nanmax(abs(matrix[:, j])):.1e}. "
            f"Rescale it to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )


def dense(matrix: Any, name: str) -> Any:
    """Return a sparse matrix as an array, if it is small enough, and anything else as it is."""
    if not sparse.issparse(matrix):
        return matrix
    if np.prod(matrix.shape, dtype=float) > MAX_CELLS:
        raise ValueError(
            f"{name} is {' × '.join(f'{size:,}' for size in matrix.shape)}. Centring makes a "
            f"sparse matrix dense, and the limit is {MAX_CELLS:,} cells. Screen its columns first."
        )
    return matrix.toarray()


def check_index(X: Any, other: Any, name: str) -> None:
    """Refuse an index that is not X's, since rows are paired by position."""
    if not isinstance(X, pd.DataFrame) or not isinstance(other, pd.DataFrame | pd.Series):
        return
    if len(X) == len(other) and not X.index.equals(other.index):
        raise ValueError(
            f"X and {name} differ in their index. To pair the rows by label, pass "
            f"{name}.loc[X.index]. To pair them in their order, pass {name}.to_numpy()."
        )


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
