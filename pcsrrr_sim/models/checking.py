"""Check the data that an estimator is given."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_consistent_length, validate_data

from pcsrrr_sim.arrays import MAX_CELLS, Floats, Ints
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver.data.dataset import Dataset

MAGNITUDES = (1e-30, 1e30)  # sixth powers of the data must stay within floating point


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
