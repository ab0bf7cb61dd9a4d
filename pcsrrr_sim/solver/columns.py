"""Column-wise arithmetic, as loops that vectorise and allocate little."""

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.compiling import compiled


@compiled
def column_dots(left: Floats, right: Floats) -> Floats:
    dots = np.zeros(left.shape[1])
    for k in range(left.shape[0]):
        for i in range(left.shape[1]):
            dots[i] += left[k, i] * right[k, i]
    return dots


@compiled
def column_norms(matrix: Floats) -> Floats:
    norms = column_dots(matrix, matrix)
    for i in range(len(norms)):
        norms[i] = np.sqrt(norms[i])
    return norms


@compiled
def inner(left: Floats, right: Floats) -> float:
    total = 0.0
    for k in range(left.shape[0]):
        for i in range(left.shape[1]):
            total += left[k, i] * right[k, i]
    return total


@compiled
def scale_columns(matrix: Floats, weights: Floats) -> Floats:
    scaled = np.empty(matrix.shape)
    for k in range(matrix.shape[0]):
        for i in range(matrix.shape[1]):
            scaled[k, i] = matrix[k, i] * weights[i]
    return scaled


@compiled
def add_scaled(target: Floats, matrix: Floats, factor: float) -> None:
    for k in range(target.shape[0]):
        for i in range(target.shape[1]):
            target[k, i] += factor * matrix[k, i]


@compiled
def add_scaled_columns(target: Floats, matrix: Floats, weights: Floats) -> None:
    for k in range(target.shape[0]):
        for i in range(target.shape[1]):
            target[k, i] += weights[i] * matrix[k, i]


@compiled
def take(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    part = np.empty((len(rows), len(columns)))
    for k in range(len(rows)):
        row = matrix[rows[k]]
        for i in range(len(columns)):
            part[k, i] = row[np.uintp(columns[i])]  # unsigned: no wrap-around test
    return part


@compiled
def take_columns(matrix: Floats, columns: Ints) -> Floats:
    return take(matrix, np.arange(matrix.shape[0]), columns)


@compiled
def transposed(matrix: Floats) -> Floats:
    flipped = np.empty((matrix.shape[1], matrix.shape[0]))
    for k in range(matrix.shape[0]):
        for i in range(matrix.shape[1]):
            flipped[i, k] = matrix[k, i]
    return flipped


@compiled
def above(values: Floats, bound: float) -> Ints:
    """Return the positions of the values above a bound."""
    found = np.empty(len(values), np.int64)
    count = 0
    for i in range(len(values)):
        found[count] = i
        count += values[i] > bound
    return found[:count]


@compiled
def sparse_product(coefs: Floats, matrix: Floats) -> Floats:
    """Return ``coefs @ matrix``, reading only the rows that non-zero columns meet."""
    used = above(column_dots(coefs, coefs), 0.0)
    if 2 * len(used) > len(matrix):
        return coefs @ matrix
    product = np.zeros((coefs.shape[0], matrix.shape[1]))
    in_fours = len(used) - len(used) % 4
    for j in range(0, in_fours, 4):  # four rows a pass: stores are the bottleneck
        a, b, c, d = used[j], used[j + 1], used[j + 2], used[j + 3]
        for k in range(len(coefs)):
            wa, wb, wc, wd = coefs[k, a], coefs[k, b], coefs[k, c], coefs[k, d]
            for i in range(matrix.shape[1]):
                product[k, i] += (
                    wa * matrix[a, i] + wb * matrix[b, i] + wc * matrix[c, i] + wd * matrix[d, i]
                )
    for a in used[in_fours:]:
        for k in range(len(coefs)):
            wa = coefs[k, a]
            for i in range(matrix.shape[1]):
                product[k, i] += wa * matrix[a, i]
    return product


@compiled
def largest(values: Floats) -> float:
    """Return the maximum of non-negative values, or NaN if there is one."""
    found = 0.0
    for value in values:
        if value != value:
            return value
        found = max(found, value)
    return found


@compiled
def plus(left: Floats, right: Floats, factor: float) -> Floats:
    """Return ``left + factor * right``."""
    total = left.copy()
    add_scaled(total, right, factor)
    return total
