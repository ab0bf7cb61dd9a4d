"""Column-wise arithmetic, as loops that vectorise and allocate little."""

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point, in_place


@in_place
def put_column_dots(dots: Floats, left: Floats, right: Floats) -> None:
    """Write the dot products of the columns of two (r, m) matrices into the (m,) ``dots``."""
    for i in range(left.shape[1]):
        dots[i] = left[0, i] * right[0, i]
    for k in range(1, left.shape[0]):
        for i in range(left.shape[1]):
            dots[i] += left[k, i] * right[k, i]


@compiled
def column_dots(left: Floats, right: Floats) -> Floats:
    """Return the (m,) dot products of the columns of two (r, m) matrices."""
    dots = np.empty(left.shape[1])
    put_column_dots(dots, left, right)
    return dots


@in_place
def put_column_norms(norms: Floats, matrix: Floats) -> None:
    """Write the Euclidean norms of the columns of an (r, m) matrix into the (m,) ``norms``."""
    put_column_dots(norms, matrix, matrix)
    for i in range(len(norms)):
        norms[i] = np.sqrt(norms[i])


@compiled
def column_norms(matrix: Floats) -> Floats:
    """Return the (m,) Euclidean norms of the columns of an (r, m) matrix."""
    norms = np.empty(matrix.shape[1])
    put_column_norms(norms, matrix)
    return norms


@in_place
def inner(left: Floats, right: Floats) -> float:
    """Return the sum of the elementwise product of two matrices."""
    total = 0.0
    for i in range(left.size):
        total += left.flat[i] * right.flat[i]
    return total


@compiled
def scale_columns(matrix: Floats, weights: Floats) -> Floats:
    """Return an (r, m) matrix with each column multiplied by its weight."""
    scaled = np.empty(matrix.shape)
    for k in range(matrix.shape[0]):
        for i in range(matrix.shape[1]):
            scaled[k, i] = matrix[k, i] * weights[i]
    return scaled


@in_place
def add_scaled(target: Floats, matrix: Floats, factor: float) -> None:
    """Add a multiple of a matrix to ``target``, in place."""
    for i in range(target.size):
        target.flat[i] += factor * matrix.flat[i]


@entry_point
def take(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    """Return a copy of the given rows and columns."""
    part = np.empty((len(rows), len(columns)))
    for k in range(len(rows)):
        row = matrix[rows[k]]
        for i in range(len(columns)):
            part[k, i] = row[np.uintp(columns[i])]  # unsigned: no wrap-around test
    return part


@compiled
def take_columns(matrix: Floats, columns: Ints) -> Floats:
    """Return a copy of the given columns. Unlike :func:`take`, it allocates no list of rows."""
    part = np.empty((len(matrix), len(columns)))
    for k in range(len(matrix)):
        for i in range(len(columns)):
            part[k, i] = matrix[k, np.uintp(columns[i])]
    return part


@compiled
def above(values: Floats, bound: float) -> Ints:
    """Return the positions of the values above a bound."""
    found = np.empty(len(values), np.int64)
    count = 0
    for i in range(len(values)):
        found[count] = i
        count += values[i] > bound
    return found[:count]


@in_place
def largest(values: Floats) -> float:
    """Return the maximum of non-negative values, or NaN if there is one."""
    found = 0.0
    for value in values:
        if value != value:
            return np.nan
        found = max(found, value)
    return found


@compiled
def plus(left: Floats, right: Floats, factor: float) -> Floats:
    """Return ``left + factor * right``."""
    total = np.empty(left.shape)
    for i in range(total.size):
        total.flat[i] = left.flat[i] + factor * right.flat[i]
    return total


@in_place
def dot_rows(left: Floats, j: int, right: Floats, k: int) -> float:
    """Return the dot product of row j of ``left`` and row k of ``right``."""
    total = 0.0
    for i in range(left.shape[1]):
        total += left[j, i] * right[k, i]
    return total


@in_place
def add_row(target: Floats, j: int, matrix: Floats, k: int, factor: float) -> None:
    """Add a multiple of row k of a matrix to row j of ``target``, in place."""
    for i in range(target.shape[1]):
        target[j, i] += factor * matrix[k, i]


@in_place
def put(target: np.ndarray, matrix: np.ndarray) -> None:
    """Copy a matrix; slice assignment takes seconds to compile."""
    for k in range(target.shape[0]):
        for i in range(target.shape[1]):
            target[k, i] = matrix[k, i]
