"""A convex quadratic under the bound x ≥ 0, by an active-set method that starts warm.

This is Lawson and Hanson's method on the normal equations. It keeps the Cholesky factor of the
free variables' block, so that freeing or fixing a variable costs the square of their number.
"""

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.compiling import entry_point, in_place

LEAST_PIVOT = 1e-13  # of a unit diagonal: a smaller pivot is rounding, and is raised to this
MOVES_PER_VARIABLE = 5  # the method ends in theory; this ends it if rounding makes it cycle


@entry_point
def minimise_nonnegative(
    matrix: Floats, gradient: Floats, x: Floats, factor: Floats, count: int, tol: float
) -> None:
    """Move ``x`` to the minimum, in place.

    ``matrix`` is the (m, m) Hessian, with a unit diagonal, and ``gradient`` is taken at ``x``.
    The first ``count`` variables are positive and the rest are zero. The upper left of the (m, m)
    ``factor`` holds their lower Cholesky factor. A variable is freed only if its gradient is
    below ``-tol``. ``gradient`` and ``factor`` are overwritten.
    """
    size = len(x)
    free = np.arange(size)
    step = np.empty(size)
    for _ in range(MOVES_PER_VARIABLE * size):
        for j in range(count):
            step[j] = -gradient[free[j]]
        _solve_lower(factor, step, count)
        _solve_upper(factor, step, count)

        length, blocking = 1.0, -1
        for j in range(count):
            if x[free[j]] + length * step[j] < 0.0:
                length, blocking = -x[free[j]] / step[j], j
        for j in range(count):
            move = length * step[j]
            x[free[j]] = max(x[free[j]] + move, 0.0)
            row = matrix[free[j]]
            for i in range(size):
                gradient[i] += move * row[i]

        if blocking >= 0:
            x[free[blocking]] = 0.0
            _remove(factor, free, count, blocking)
            count -= 1
            continue
        steepest, entering = -tol, -1
        for j in range(count, size):
            if gradient[free[j]] < steepest:
                steepest, entering = gradient[free[j]], j
        if entering < 0:
            return
        free[count], free[entering] = free[entering], free[count]
        _append(factor, matrix, free, count)
        count += 1


@in_place
def _solve_lower(factor: Floats, vector: Floats, count: int) -> None:
    for j in range(count):
        row, total = factor[j], 0.0
        for i in range(j):
            total += row[i] * vector[i]
        vector[j] = (vector[j] - total) / row[j]


@in_place
def _solve_upper(factor: Floats, vector: Floats, count: int) -> None:
    """Solve with the factor's transpose."""
    for j in range(count - 1, -1, -1):
        row = factor[j]
        vector[j] = value = vector[j] / row[j]
        for i in range(j):
            vector[i] -= value * row[i]


@in_place
def _append(factor: Floats, matrix: Floats, free: Ints, count: int) -> None:
    """Give the factor a row for the variable ``free[count]``."""
    row, new = factor[count], free[count]
    for j in range(count):
        row[j] = matrix[new, free[j]]
    _solve_lower(factor, row, count)
    pivot = matrix[new, new]
    for j in range(count):
        pivot -= row[j] * row[j]
    row[count] = np.sqrt(max(pivot, LEAST_PIVOT))


@in_place
def _remove(factor: Floats, free: Ints, count: int, position: int) -> None:
    """Delete a variable's row, and make the factor triangular again by Givens rotations."""
    removed = free[position]
    for j in range(position, count - 1):
        free[j] = free[j + 1]
        target, source = factor[j], factor[j + 1]
        for i in range(j + 2):
            target[i] = source[i]
    free[count - 1] = removed
    for j in range(position, count - 1):
        radius = np.hypot(factor[j, j], factor[j, j + 1])
        cosine, sine = factor[j, j] / radius, factor[j, j + 1] / radius
        for i in range(j, count - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j] = cosine * left + sine * right
            factor[i, j + 1] = cosine * right - sine * left
