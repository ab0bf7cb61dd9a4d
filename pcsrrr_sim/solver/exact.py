"""Exact Newton steps, for problems too ill-conditioned for sweeps or conjugate gradients.

As λ‖b‖ is the least of ½(‖b‖²/η + λ²η) over η ≥ 0, both C and D can be minimised out. That
leaves a smooth function of one scalar a predictor, whatever q is. ``docs/solver.md``
derives its gradient and Hessian.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from pcsrrr_sim.common.arrays import Floats, Ints, column_norms
from pcsrrr_sim.solver.kernels.nonnegative import minimise_nonnegative
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.kernels.products import Hessian
from pcsrrr_sim.solver.quadratic import block, product

NEARLY_ACTIVE = 0.9  # a gradient above this share of λα puts a predictor in a grown working set
LEAST_GROWTH = 16  # a working set may double, or grow by this many predictors
AIM = 0.9  # of the threshold: a margin for the rounding of the check over all predictors
FREE_CHARGE = 0.01  # of the threshold: stands in for λα·w where w = 0, at which η is infinite
STEP_LENGTHS = [0.5**k for k in range(30)]
SUFFICIENT_DECREASE = 1e-4  # Armijo's share of the decrease that the gradient promises
STALLED_STEPS = 20  # so many steps with no lower violation,
STALLED_VIOLATION = 1e-5  # below this share of λα, show that only rounding is left
ROTATION_SHARES = (1.0, 0.9, 0.5)  # of D's concave part of the Hessian, tried in turn
DAMPINGS = (1e-9, 1e-6, 1e-3, 1.0)  # added to a unit diagonal, until it can be factorised


class Iterate(NamedTuple):
    """The best coefficients for some η, on a working set of a predictors."""

    eta: Floats  # (a,)
    active: Ints  # where η > 0
    factor: Floats  # Cholesky's, of I + diag(√η)·H·diag(√η) on the active predictors
    coefs: Floats  # (q, a): the coefficients before the rank is cut
    gradient: Floats  # (q, a): YᵀX - coefs·H
    axes: Floats | None  # (q, q): D, and then its complement; None if the rank is slack
    eigenvalues: Floats  # (q,): those that go with the axes, decreasing


def solve_exactly(
    norms: Floats,
    gradient_norms: Floats,
    hessian: Hessian,
    problem: Problem,
    rank: int,
    max_steps: int,
) -> tuple[Floats, float, int]:
    """Start from the norms of the coefficients and of a recent gradient, both of shape (p,).

    Return the (q, p) coefficients, their KKT violation and the number of steps.
    """
    cross, threshold, factors = problem.cross, problem.threshold, problem.factors
    l1, l2 = _l1_of(problem), problem.l2 * factors
    eta = norms / l1
    working = _grown(np.flatnonzero(eta), gradient_norms / l1, 1.0)
    weights, loadings = np.zeros_like(cross), None
    steps, stuck = 0, False
    while True:
        if len(working):
            matrix = block(hessian, working, working)
            matrix.flat[:: len(working) + 1] += l2[working]
            part = problem._replace(cross=cross[:, working], factors=factors[working])
            point, taken, stuck = _descend(eta[working], matrix, part, rank, max_steps - steps)
            steps += taken
            eta[working] = point.eta
            loadings = None if point.axes is None else point.axes[:, :rank]
            weights = np.zeros((len(cross) if loadings is None else rank, len(eta)))
            weights[:, working] = point.coefs if loadings is None else loadings.T @ point.coefs
        target = cross if loadings is None else loadings.T @ cross
        gradient = target - product(weights, hessian) - l2 * weights
        violations = _violations(weights, gradient, problem.l1 * factors)
        missed = np.delete(violations, working).max(initial=0.0)
        if not missed > threshold or steps >= max_steps or stuck:
            coefs = weights if loadings is None else loadings @ weights
            return coefs, float(violations.max()), steps
        working = _grown(working, column_norms(gradient) / l1, NEARLY_ACTIVE)


def _l1_of(problem: Problem) -> Floats:
    """Return each predictor's weight in the group lasso, which must not be zero here."""
    l1 = problem.l1 * problem.factors
    return np.where(l1 > 0, l1, FREE_CHARGE * problem.threshold)


def _grown(working: Ints, gradient_norms: Floats, bound: float) -> Ints:
    """Add the predictors with the largest gradients above a bound."""
    outside = gradient_norms.copy()
    outside[working] = 0.0
    largest = np.argsort(-outside, kind="stable")[: max(len(working), LEAST_GROWTH)]
    return np.union1d(working, largest[outside[largest] > bound])


def _violations(weights: Floats, gradient: Floats, l1: Floats) -> Floats:
    norms = column_norms(weights)
    sizes = column_norms(gradient - weights * (l1 / np.where(norms > 0, norms, 1.0)))
    return np.asarray(np.where(norms > 0, sizes, np.maximum(sizes - l1, 0.0)))


def _descend(
    eta: Floats, matrix: Floats, problem: Problem, rank: int, max_steps: int
) -> tuple[Iterate, int, bool]:
    """Return the last iterate, the number of steps, and whether it is stuck short of the aim."""
    cross, l1, threshold = problem.cross, _l1_of(problem), problem.threshold
    point = _iterate(eta, matrix, cross, rank)
    while point is None:
        eta = eta / 10
        point = _iterate(eta, matrix, cross, rank)
    least, least_step = np.inf, 0
    for step in range(max_steps):
        excess = column_norms(_gradient_in_c(point, rank)) - l1
        worst = np.where(point.eta > 0, np.abs(excess), excess).max()
        if not worst > AIM * threshold:
            return point, step, False
        if worst < least:
            least, least_step = worst, step
        if step > least_step + STALLED_STEPS and worst < STALLED_VIOLATION * problem.l1:
            return point, step, True
        lower = _newton_step(point, excess, matrix, problem, rank)
        if lower is None:
            return point, step + 1, True
        point = lower
    return point, max_steps, True


def _gradient_in_c(point: Iterate, rank: int) -> Floats:
    return point.gradient if point.axes is None else point.axes[:, :rank].T @ point.gradient


def _newton_step(
    point: Iterate, excess: Floats, matrix: Floats, problem: Problem, rank: int
) -> Iterate | None:
    """Return a lower iterate, if there is one. ``excess`` is each gradient's norm less λα.

    The first try linearises ‖Gᵢ‖ = λα with each Gᵢ at that length already. With one response it
    lands on the solution whenever the signs are right. It need not descend, as the second does.
    """
    cross, every_l1 = problem.cross, _l1_of(problem)
    entering = np.flatnonzero((point.eta == 0) & (excess > 0))
    if point.axes is None and rank < len(cross):  # no more may enter than D has room for
        entering = entering[np.argsort(-excess[entering])][: rank - len(point.active)]
    moving = np.concatenate([point.active, entering])
    eta, excess, l1 = point.eta[moving], excess[moving], every_l1[moving]
    norms = np.maximum(l1 + excess, 1e-8 * l1)
    slope = -0.5 * excess * (l1 + norms)
    model = _quadratic_model(point, moving, matrix, rank)
    for stretch, gradient, lengths in (
        (l1 / norms, -l1 * excess, STEP_LENGTHS[:2]),
        (1.0, slope, STEP_LENGTHS),
    ):
        step = model.bounded_step(stretch, gradient, eta, 0.1 * l1.min() * problem.threshold)
        if not slope @ step < 0:
            continue
        for length in lengths:
            moved = point.eta.copy()
            moved[moving] = np.maximum(eta + length * step, 0.0)
            trial = _iterate(moved, matrix, cross, rank)
            required = SUFFICIENT_DECREASE * length * (slope @ step)
            if trial is not None and _change(point, trial, every_l1, rank) <= required:
                return trial
    return None


def _iterate(eta: Floats, matrix: Floats, cross: Floats, rank: int) -> Iterate | None:
    """Return None if η is so large that rounding has made the system indefinite."""
    active, coefs = np.flatnonzero(eta), np.zeros_like(cross)
    if not len(active):
        return Iterate(eta, active, np.empty((0, 0)), coefs, cross, None, np.empty(0))
    roots, rows = np.sqrt(eta[active]), matrix[active]
    system = rows.take(active, axis=1)
    system *= roots
    system *= roots[:, None]
    system.flat[:: len(active) + 1] += 1.0
    right = cross[:, active] * roots
    factor, solution, failed = lapack.dposv(system.T, right.T, True, True, True)
    if failed:
        return None
    coefs[:, active] = nonzero = solution.T * roots
    axes, eigenvalues = None, np.empty(0)
    if rank < len(cross) and rank <= len(active):
        eigenvalues, axes = np.linalg.eigh(coefs @ cross.T)
        eigenvalues, axes = eigenvalues[::-1], axes[:, ::-1]
    return Iterate(eta, active, factor, coefs, cross - nonzero @ rows, axes, eigenvalues)


def _change(old: Iterate, new: Iterate, l1: Floats, rank: int) -> float:
    """Sum small terms only: a difference of two objectives would be lost in rounding."""
    move, before, after = new.eta - old.eta, old.gradient, new.gradient
    if old.axes is None or new.axes is None:  # the full-rank change, and what the cut costs
        cut = new.eigenvalues[rank:].sum() - old.eigenvalues[rank:].sum()
        return float(0.5 * (move @ (l1**2 - np.einsum("ki,ki->i", before, after)) + cut))
    loadings = old.axes[:, :rank].T
    with_old_d = move @ (l1**2 - np.einsum("ki,ki->i", loadings @ before, loadings @ after))
    gaps = new.eigenvalues - new.eigenvalues[rank - 1]  # and this is what the new D gains
    gain = gaps[:rank] @ np.square(new.axes[:, :rank].T @ old.axes[:, rank:]).sum(axis=1)
    gain -= gaps[rank:] @ np.square(loadings @ new.axes[:, rank:]).sum(axis=0)
    return float(0.5 * (with_old_d - gain))


class _QuadraticModel(NamedTuple):
    """The Hessian in η of m predictors, the active ones first, scaled to a unit diagonal."""

    matrix: Floats  # (m, m)
    scale: Floats  # (m,): the square roots of the diagonal that was divided out
    factor: Floats  # Cholesky's, of the active predictors' block

    def bounded_step(
        self, stretch: Floats | float, gradient: Floats, eta: Floats, tol: float
    ) -> Floats:
        """Minimise over steps that keep η ≥ 0, with rows and columns multiplied by ``stretch``."""
        scale, count = self.scale * stretch, len(self.factor)
        factor = np.empty_like(self.matrix)
        factor[:count, :count] = self.factor
        x = eta * scale
        minimise_nonnegative(self.matrix, gradient / scale, x, factor, count, tol / scale.max())
        return np.asarray(x / scale - eta)


def _quadratic_model(point: Iterate, moving: Ints, matrix: Floats, rank: int) -> _QuadraticModel:
    """Keep as much of the effect of D's rotation as leaves the model positive definite."""
    count, gradient = len(point.active), _gradient_in_c(point, rank)[:, moving]
    curvature = matrix[moving].take(moving, axis=1)
    floor = 1e-15 * curvature.diagonal() * np.square(gradient).sum(axis=0) + 1e-300
    if count:
        scaled = curvature[:count] * np.sqrt(point.eta[point.active, None])
        half = blas.dtrsm(1.0, point.factor, scaled.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        curvature -= half @ half.T
    curvature *= gradient.T @ gradient
    scale = np.sqrt(np.maximum(curvature.diagonal(), 0) + floor)
    curvature *= 1 / scale
    curvature *= 1 / scale[:, None]
    curvature.flat[:: len(moving) + 1] = 1.0 + DAMPINGS[0]

    if point.axes is not None:
        values = point.eigenvalues
        gaps = np.maximum(values[:rank, None] - values[rank:], 1e-12 * values[0])
        outside = point.axes[:, rank:].T @ point.gradient[:, moving] / scale
        turns = (gradient[:, None] * outside / np.sqrt(gaps)[..., None]).reshape(-1, len(moving))
        rotation = turns.T @ turns
        for share in ROTATION_SHARES:
            bent = curvature - share * rotation
            factor, failed = lapack.dpotrf(bent.T, lower=False, clean=False)
            if not failed:
                return _QuadraticModel(bent, scale, factor.T[:count, :count])
    for damping in DAMPINGS:
        curvature.flat[:: len(moving) + 1] = 1.0 + damping
        factor, failed = lapack.dpotrf(curvature.T, lower=False, clean=False)
        if not failed:
            return _QuadraticModel(curvature, scale, factor.T[:count, :count])
    return _QuadraticModel(np.eye(len(moving)), scale, np.eye(count))
