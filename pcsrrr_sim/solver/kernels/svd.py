"""The singular value decomposition of a small, wide matrix."""

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import dot_rows
from pcsrrr_sim.solver.kernels.compiling import in_place, inlined

FEW_ROWS = 6  # up to here, calling LAPACK costs more than rotating the rows ourselves
LEAST_RATIO = 1e-12  # of the smallest singular value to the largest; below it, rows are dependent
LARGEST_NORM = 1e70  # beyond it, or its reciprocal, a fourth power leaves the range of doubles


@inlined
def small_svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return U, the singular values in any order, and Vᵀ."""
    if len(matrix) <= FEW_ROWS:
        left, right, values = np.eye(len(matrix)), matrix.copy(), np.empty(len(matrix))
        if _orthogonalise(right, left, values):
            return left, values, right
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return left.copy(), values, right.copy()


@in_place
def _orthogonalise(rows: Floats, rotation: Floats, norms: Floats) -> bool:
    """Make the rows orthonormal by Jacobi rotations. Fail if they are nearly dependent."""
    for _ in range(20):
        settled = True
        for j in range(len(rows)):
            for k in range(j):
                settled &= _rotate(rows, rotation, j, k)
        if settled:
            break
    least, most = np.inf, 0.0
    for j in range(len(rows)):
        norms[j] = np.sqrt(dot_rows(rows, j, rows, j))
        least, most = min(least, norms[j]), max(most, norms[j])
        for i in range(rows.shape[1]):
            rows[j, i] /= norms[j]
    return settled and 1 / LARGEST_NORM < LEAST_RATIO * most < least < LARGEST_NORM


@in_place
def _rotate(rows: Floats, rotation: Floats, j: int, k: int) -> bool:
    """Make two rows orthogonal. Return whether they already were."""
    first, second = dot_rows(rows, j, rows, j), dot_rows(rows, k, rows, k)
    between = dot_rows(rows, j, rows, k)
    if not between**2 > 1e-30 * first * second:
        return True
    ratio = (second - first) / (2.0 * between)
    tangent = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(1.0 + ratio**2))
    cosine = 1.0 / np.sqrt(1.0 + tangent**2)
    for i in range(rows.shape[1]):
        a, b = rows[j, i], rows[k, i]
        rows[j, i], rows[k, i] = cosine * (a - tangent * b), cosine * (b + tangent * a)
    for i in range(len(rotation)):
        a, b = rotation[i, j], rotation[i, k]
        rotation[i, j], rotation[i, k] = cosine * (a - tangent * b), cosine * (b + tangent * a)
    return False
