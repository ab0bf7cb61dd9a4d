"""Exact Newton steps, for problems too ill-conditioned for sweeps or conjugate gradients.

As λ‖b‖ is the least of ½(‖b‖²/η + λ²η) over η ≥ 0, both C and D can be minimised out. That
leaves a smooth function of one scalar a predictor, whatever q is. ``docs/method.md``
derives its gradient and Hessian.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.quadratic import block, product

LENGTHS = [0.5**k for k in range(30)]
FEW = 48  # predictors, for which non-negative least squares is quick
STALLED = 20  # steps without a lower violation, after which rounding is all that is left


class Point(NamedTuple):
    """The best coefficients for some η, on a working set."""

    eta: Floats
    factor: Floats  # Cholesky's, of I + diag(√η)·H·diag(√η)
    ridged: Floats  # (q, a): the coefficients before the rank is cut
    gradient: Floats  # (q, a): YᵀX - ridged·H
    axes: Floats | None  # (q, q): D, and then its complement; None if the rank is slack
    strengths: Floats  # (q,): the eigenvalues that go with the axes, decreasing


def solve_exactly(
    eta: Floats, claims: Floats, hessian: Hessian, problem: Problem, rank: int, max_steps: int
) -> tuple[Floats, float, int]:
    """Start from η = ‖Cᵢ‖/λα, and the norms of a recent gradient.

    Return the (q, p) coefficients, their violation and the number of steps.
    """
    cross, l1, l2, threshold = problem
    eta, working, steps = eta.copy(), _widened(np.flatnonzero(eta), claims, l1), 0
    weights, loadings, stuck = np.zeros_like(cross), None, False
    while True:
        if len(working):
            matrix = block(hessian, working, working)
            matrix.flat[:: len(working) + 1] += l2
            part = Problem(cross[:, working], l1, l2, threshold)
            point, taken, stuck = _descend(eta[working], matrix, part, rank, max_steps - steps)
            steps, eta[working] = steps + taken, point.eta
            loadings = None if point.axes is None else point.axes[:, :rank]
            weights = np.zeros((len(cross) if loadings is None else rank, len(eta)))
            weights[:, working] = point.ridged if loadings is None else loadings.T @ point.ridged
        target = cross if loadings is None else loadings.T @ cross
        pull = target - product(weights, hessian) - l2 * weights
        violations = _violations(weights, pull, l1)
        missed = np.delete(violations, working).max(initial=0.0)
        if not missed > threshold or steps >= max_steps or stuck:
            coefs = weights if loadings is None else loadings @ weights
            return coefs, float(violations.max()), steps
        working = _widened(working, np.linalg.norm(pull, axis=0), 0.9 * l1)


def _widened(working: Ints, claims: Floats, bound: float) -> Ints:
    """Add the highest claims above a bound, at most as many as there are predictors already."""
    claims[working] = 0.0
    nearest = np.argsort(-claims, kind="stable")[: max(len(working), 16)]
    return np.union1d(working, nearest[claims[nearest] > bound])


def _violations(weights: Floats, pull: Floats, l1: float) -> Floats:
    norms = np.sqrt(np.einsum("ki,ki->i", weights, weights))
    gaps = pull - weights * (l1 / np.where(norms > 0, norms, 1.0))
    sizes = np.sqrt(np.einsum("ki,ki->i", gaps, gaps))
    return np.asarray(np.where(norms > 0, sizes, np.maximum(sizes - l1, 0.0)))


def _descend(
    eta: Floats, matrix: Floats, problem: Problem, rank: int, max_steps: int
) -> tuple[Point, int, bool]:
    """Return the last point, the number of steps, and whether it is stuck short of the aim."""
    cross, l1, _, threshold = problem
    while (point := _point(eta, matrix, cross, rank)) is None:
        eta = eta / 10
    least, since = np.inf, 0
    for steps in range(max_steps):
        pull = point.gradient if point.axes is None else point.axes[:, :rank].T @ point.gradient
        squares = np.einsum("ki,ki->i", pull, pull)
        gaps = np.sqrt(squares) - l1
        worst = np.where(point.eta > 0, np.abs(gaps), gaps).max()
        if not worst > 0.9 * threshold:
            return point, steps, False
        least, since = (worst, 0) if worst < least else (least, since + 1)
        slope = 0.5 * (l1**2 - squares)
        if point.axes is None and rank < len(cross):  # no more may enter than D has room for
            waiting = np.flatnonzero(point.eta == 0)
            waiting = waiting[np.argsort(slope[waiting])][rank - np.count_nonzero(point.eta) :]
            slope[waiting] = np.maximum(slope[waiting], 0.5 * l1**2)
        step = _bounded_step(_curvature(point, pull, matrix), slope, point.eta)
        for length in LENGTHS:
            trial = _point(np.maximum(point.eta + length * step, 0.0), matrix, cross, rank)
            if trial and _change(point, trial, l1, rank) <= 1e-4 * length * (slope @ step):
                point = trial
                break
        else:
            return point, steps + 1, True
        if since > STALLED and worst < 1e-5 * l1:
            return point, steps + 1, True
    return point, max_steps, True


def _point(eta: Floats, matrix: Floats, cross: Floats, rank: int) -> Point | None:
    """Return None if η is so large that rounding has made the system indefinite."""
    roots = np.sqrt(eta)
    system = matrix * roots * roots[:, None]
    system.flat[:: len(eta) + 1] += 1.0
    factor, solution, failed = lapack.dposv(system.T, (cross * roots).T, True, True, True)
    if failed:
        return None
    ridged = solution.T * roots
    axes, strengths = None, np.empty(0)
    if rank < len(cross) and rank <= np.count_nonzero(eta):
        strengths, axes = np.linalg.eigh(ridged @ cross.T)
        strengths, axes = strengths[::-1], axes[:, ::-1]
    return Point(eta, factor, ridged, cross - ridged @ matrix, axes, strengths)


def _change(old: Point, new: Point, l1: float, rank: int) -> float:
    """Sum small terms only: a difference of two objectives would be lost in rounding."""
    move, before, after = new.eta - old.eta, old.gradient, new.gradient
    if old.axes is None and new.axes is None:
        return float(0.5 * move @ (l1**2 - np.einsum("ki,ki->i", before, after)))
    if old.axes is None or new.axes is None:  # the full-rank change, and what the cut costs
        cut = new.strengths[rank:].sum() - old.strengths[rank:].sum()
        return float(0.5 * (move @ (l1**2 - np.einsum("ki,ki->i", before, after)) + cut))
    loadings = old.axes[:, :rank].T
    held = move @ (l1**2 - np.einsum("ki,ki->i", loadings @ before, loadings @ after))
    gaps = new.strengths - new.strengths[rank - 1]  # and this is what the new D gains
    gain = gaps[:rank] @ np.square(new.axes[:, :rank].T @ old.axes[:, rank:]).sum(axis=1)
    gain -= gaps[rank:] @ np.square(loadings @ new.axes[:, rank:]).sum(axis=0)
    return float(0.5 * (held - gain))


def _curvature(point: Point, pull: Floats, matrix: Floats) -> Floats:
    """Return the Hessian in η, keeping as much of D's turn as leaves it positive definite."""
    scaled = matrix * np.sqrt(point.eta)
    half = blas.dtrsm(1.0, point.factor, scaled.T, lower=True, overwrite_b=True)
    angles = pull.T @ pull
    curvature = (matrix - half.T @ half) * angles
    floor = 1e-15 * matrix.diagonal() * angles.diagonal() + 1e-300
    curvature.flat[:: len(matrix) + 1] = np.maximum(curvature.diagonal(), 0) * (1 + 1e-9) + floor
    if point.axes is not None:
        rank, strengths = len(pull), point.strengths
        gaps = np.maximum(strengths[:rank, None] - strengths[rank:], 1e-12 * strengths[0])
        turns = pull[:, None] * (point.axes[:, rank:].T @ point.gradient) / np.sqrt(gaps)[..., None]
        turns = turns.reshape(-1, len(matrix))
        turn = turns.T @ turns
        for share in (1.0, 0.9, 0.5):
            if not lapack.dpotrf((bent := curvature - share * turn).T, True, False)[1]:
                return np.asarray(bent)
    return np.asarray(curvature)


def _bounded_step(curvature: Floats, slope: Floats, eta: Floats) -> Floats:
    """Minimise the quadratic model over steps that keep η ≥ 0."""
    free = (eta > 0) | (slope < 0)
    for _ in range(4 * (len(eta) > FEW)):  # a guess at the bounds that hold is often right
        step, some = np.where(free, 0.0, -eta), np.flatnonzero(free)
        if len(some):
            rows = curvature[some]
            _, solution, failed = lapack.dposv(rows[:, some].T, -slope[some] - rows @ step, True)
            if failed:
                break
            step[some] = solution
        guess = np.where(free, eta + step > 0, curvature @ step + slope < 0)
        if np.array_equal(guess, free):
            return step
        free = guess
    scale = np.sqrt(curvature.diagonal())
    system = curvature / scale / scale[:, None]
    for damping in (1e-12, 1e-9, 1e-6, 1e-3, 1.0):
        system.flat[:: len(eta) + 1] = 1.0 + damping
        root, failed = lapack.dpotrf(system)
        if not failed:
            target = root @ (eta * scale) - lapack.dtrtrs(root, slope / scale, trans=1)[0]
            size = np.abs(target).max() or 1.0
            try:
                return np.asarray(
                    nnls(root, target / size, maxiter=20 * len(eta))[0] * size / scale - eta
                )
            except (RuntimeError, np.linalg.LinAlgError):
                continue
    return np.asarray(np.maximum(-slope / scale**2, -eta))
