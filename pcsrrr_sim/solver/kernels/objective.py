"""The objective at one λ: its points, their KKT residuals, and changes between them."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import (
    column_norms,
    dot_rows,
    inner,
    plus,
    put_column_norms,
)
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place, inlined
from pcsrrr_sim.solver.kernels.products import times_small, times_transposed

FEW_ROWS = 6  # up to here, calling LAPACK costs more than rotating the rows ourselves
MOST_SWEEPS = 20  # of rotations, of which five or six usually reach full precision
ROUGH_SWEEPS = 3  # which do for a starting point
LEAST_RATIO = 1e-12  # of the smallest singular value to the largest; below it, rows are dependent
LARGEST_NORM = 1e70  # beyond it, or its reciprocal, a fourth power leaves the range of doubles


class Problem(NamedTuple):
    """Minimise ½tr(CᵀHC) - tr(DᵀYᵀXC) + Σᵢ wᵢ(l1·‖Cᵢ‖ + ½·l2·‖Cᵢ‖²), with DᵀD = I."""

    cross: Floats  # (q, p): YᵀX
    l1: float
    l2: float
    threshold: float  # the largest KKT violation that counts as converged
    factors: Floats  # (p,): the penalty factors w


class Point(NamedTuple):
    """C, with the D that is best for it. So D is stationary at every point."""

    weights: Floats  # (r, p): Cᵀ
    product: Floats  # (r, p): CᵀH
    target: Floats  # (r, p): DᵀYᵀX
    loadings: Floats  # (r, q): Dᵀ. It is empty at full rank, as the next two are
    axes: Floats  # (r, r) and
    strengths: Floats  # (r,): the eigenvectors and eigenvalues of DᵀYᵀXC


class Residual(NamedTuple):
    """How far a point is from stationary, predictor by predictor."""

    descent: Floats  # (r, p): the shortest subgradient, negated
    violation: Floats  # (p,): its norms
    units: Floats  # (r, p): the direction of Cᵢ, or that in which it would leave zero
    norms: Floats  # (p,): ‖Cᵢ‖
    gradient_norms: Floats  # (p,): the norms of the smooth part's gradient


@compiled
def make_point(weights: Floats, product: Floats, cross: Floats) -> Point:
    """Find D by the Procrustes step. At full rank D = I, and the problem is convex."""
    if len(weights) == len(cross):
        return Point(weights, product, cross, cross[:0], cross[:0], cross[0, :0])
    left, strengths, right = small_svd(times_transposed(weights, cross))
    loadings = times_small(left, right)
    return Point(weights, product, times_small(loadings, cross), loadings, left, strengths)


@compiled
def kkt_residual(point: Point, problem: Problem) -> Residual:
    """Return how far a point is from the optimality conditions, predictor by predictor."""
    rank, size = point.weights.shape
    matrices, vectors = np.empty((2, rank, size)), np.empty((6, size))
    residual = Residual(matrices[0], vectors[0], matrices[1], vectors[1], vectors[2])
    _put_residual(residual, point, problem, vectors[3:])
    return residual


@in_place
def _put_residual(residual: Residual, point: Point, problem: Problem, spare: Floats) -> None:
    descent, violation, units, norms, gradient_norms = residual
    weights, factors, (rank, size) = point.weights, problem.factors, descent.shape
    for k in range(rank):
        for i in range(size):
            ridge = problem.l2 * factors[i] * weights[k, i]
            descent[k, i] = point.target[k, i] - point.product[k, i] - ridge
    put_column_norms(norms, weights)
    put_column_norms(gradient_norms, descent)
    of_weights, of_descent, charge = spare[0], spare[1], spare[2]
    for i in range(size):
        is_active, l1 = norms[i] > 0.0, problem.l1 * factors[i]
        length = norms[i] if is_active else gradient_norms[i]
        inverse = 1.0 / length if length > 0.0 else 0.0
        of_weights[i] = inverse if is_active else 0.0
        of_descent[i] = 0.0 if is_active else inverse
        charge[i] = l1 if is_active else min(length, l1)
    for k in range(rank):
        for i in range(size):
            units[k, i] = of_weights[i] * weights[k, i] + of_descent[i] * descent[k, i]
        for i in range(size):
            descent[k, i] -= charge[i] * units[k, i]
    put_column_norms(violation, descent)


@compiled
def objective_change(old: Point, residual: Residual, new: Point, problem: Problem) -> float:
    """Sum small terms only: a difference of two objectives would be lost in rounding."""
    move = plus(new.weights, old.weights, -1.0)
    change = -inner(move, residual.descent)
    for i in range(move.size):
        change += 0.5 * move.flat[i] * (new.product.flat[i] - old.product.flat[i])
    norms = column_norms(new.weights)  # a norm lies above its tangent by this much
    for k in range(move.shape[0]):
        for i in range(move.shape[1]):
            across = new.weights[k, i] - norms[i] * residual.units[k, i]
            lasso = problem.l1 * across**2 / norms[i] if norms[i] > 0.0 else 0.0
            change += 0.5 * problem.factors[i] * (lasso + problem.l2 * move[k, i] ** 2)
    if len(move) < len(problem.cross):  # and this is what the new D gains
        turn = times_small(new.axes.T.copy(), plus(new.loadings, old.loadings, -1.0))
        for k in range(turn.shape[0]):
            for i in range(turn.shape[1]):
                change -= 0.5 * new.strengths[k] * turn[k, i] ** 2
    return change


@inlined
def small_svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return U, the singular values in any order, and Vᵀ."""
    if len(matrix) <= FEW_ROWS:
        left, right, values = np.eye(len(matrix)), matrix.copy(), np.empty(len(matrix))
        if _orthogonalise(right, left, values):
            return left, values, right
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return left.copy(), values, right.copy()


@compiled
def leading_axes(gram: Floats, rank: int) -> Floats:
    """Return ``rank`` orthonormal rows that are roughly a Gram matrix's leading eigenvectors."""
    if len(gram) > FEW_ROWS:
        return np.linalg.svd(gram, False)[2][:rank].copy()
    rows, rotation = gram / (np.trace(gram) or 1.0), np.eye(len(gram))
    _rotate_all(rows, rotation, ROUGH_SWEEPS)
    sizes, axes = np.empty(len(rows)), np.empty((rank, len(gram)))
    for j in range(len(rows)):
        sizes[j] = dot_rows(rows, j, rows, j)
    for k in range(rank):
        top = np.argmax(sizes)
        sizes[top] = -1.0
        for i in range(len(gram)):
            axes[k, i] = rotation[i, top]
    return axes


@in_place
def _rotate_all(rows: Floats, rotation: Floats, sweeps: int) -> bool:
    """Rotate each pair of rows in turn, as Jacobi does. Return whether all are orthogonal."""
    for _ in range(sweeps):
        settled = True
        for j in range(len(rows)):
            for k in range(j):
                settled &= _rotate(rows, rotation, j, k)
        if settled:
            return True
    return False


@in_place
def _orthogonalise(rows: Floats, rotation: Floats, norms: Floats) -> bool:
    """Make the rows orthonormal by Jacobi rotations. Fail if they are nearly dependent."""
    settled = _rotate_all(rows, rotation, MOST_SWEEPS)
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
