"""Check the data that an estimator is given."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import validate_data

from pcsrrr_sim.arrays import MAX_CELLS, Floats, Ints

MAGNITUDES = (1e-30, 1e30)  # sixth powers of the data must stay within floating point


def checked_data(estimator: Any, X: Any, y: Any, reset: bool = True) -> tuple[Floats, Floats]:
    """Return finite, dense arrays, and have scikit-learn note X's names and width."""
    X, y = _dense(X, "X"), _dense(y, "y")
    _refuse_missing_responses(y)
    options = {"dtype": np.float64, "order": "C", "multi_output": True, "y_numeric": True}
    x, responses = validate_data(estimator, X, y, reset=reset, **options)
    return x, responses


def extreme_columns(matrix: Floats) -> Ints:
    """Return the columns whose values are too large or too small to compute with."""
    sizes = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return np.flatnonzero((sizes != 0) & ~((sizes >= MAGNITUDES[0]) & (sizes <= MAGNITUDES[1])))


def check_magnitudes(matrix: Floats, name: str) -> None:
    for j in extreme_columns(matrix):
        raise ValueError(
            f"Column {j + 1} of {name} has values of size {abs(matrix[:, j]).max():.1e}. "
            f"Rescale it to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )


def _dense(matrix: Any, name: str) -> Any:
    if not sparse.issparse(matrix):
        return matrix
    if np.prod(matrix.shape, dtype=float) > MAX_CELLS:
        raise ValueError(
            f"{name} is {' × '.join(f'{size:,}' for size in matrix.shape)}. Centring makes a "
            f"sparse matrix dense, and the limit is {MAX_CELLS:,} cells. Screen its columns first."
        )
    return matrix.toarray()


def _refuse_missing_responses(y: Any) -> None:
    values = y if isinstance(y, pd.DataFrame | pd.Series) or y is None else np.asarray(y)
    missing = np.argwhere(np.atleast_1d(pd.isna(values)))
    if y is not None and len(missing):
        row, *column = missing[0] + 1
        place = f"row {row}" + "".join(f", column {each}" for each in column)
        raise ValueError(
            f"y has a missing response (NaN) in {place}, and {len(missing)} in all. "
            "Every response must be observed: leave those rows out."
        )
