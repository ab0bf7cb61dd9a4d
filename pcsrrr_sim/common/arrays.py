"""Array types, summaries of columns, and the names and signs of latent factors."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Members = dict[str, list[int]]  # the positions of each group's predictors

MAX_CELLS = 100_000_000  # in one matrix of data: 800 MB, of which a fit needs several copies


def factor_names(count: int) -> list[str]:
    """Name so many latent factors."""
    return [f"factor{k + 1}" for k in range(count)]


def fix_signs(vectors: Floats) -> Floats:
    """Make each column's largest entry positive, since LAPACK builds differ in sign."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.where(largest < 0, -1.0, 1.0)


def column_norms(matrix: Floats) -> Floats:
    """Return the Euclidean norm of each column."""
    return np.asarray(np.sqrt(np.einsum("ki,ki->i", matrix, matrix)))


def observed_means(matrix: Floats, weights: Floats | None = None) -> Floats:
    """Return each column's mean over the cells that are not NaN; 0 if there are none."""
    weights = np.ones(len(matrix)) if weights is None else weights
    missing = np.isnan(matrix)
    if not missing.any():
        return np.asarray(weights @ matrix / weights.sum())
    totals = weights @ ~missing
    return np.asarray(weights @ np.where(missing, 0.0, matrix) / np.where(totals > 0, totals, 1.0))


def observed_spreads(matrix: Floats, weights: Floats | None = None) -> Floats:
    """Return each column's standard deviation, with divisor n, over the cells that are not NaN."""
    spreads = np.sqrt(observed_means(np.square(matrix - observed_means(matrix, weights)), weights))
    varies = np.fmax.reduce(matrix, axis=0) > np.fmin.reduce(matrix, axis=0)
    return np.where(varies, spreads, 0.0)
