"""A stretch of the λ path: predict each solution, then correct it on a working set."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.columns import (
    above,
    column_dots,
    inner,
    largest,
    plus,
    scale_columns,
    take_columns,
)
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point
from pcsrrr_sim.solver.kernels.hessian import Hessian, multiply, restrict
from pcsrrr_sim.solver.kernels.newton import descend
from pcsrrr_sim.solver.kernels.objective import Point, Problem, kkt_residual, make_point
from pcsrrr_sim.solver.kernels.products import times, times_transposed

LONGEST_STRIDE = 0.4  # λ falls by no larger factor at once: stepping stones are cheaper
NEARLY_ACTIVE = 0.9  # a gradient above this share of λα puts a predictor in the working set
ROUGH_FROM = 48  # predictors in a working set, from which single precision is quicker
ROUGH_STEPS = 12  # after this many steps at one λ, the problem may need all the digits


class Limits(NamedTuple):
    """What stays fixed along a path."""

    rank: int
    ridge_ratio: float  # l2 / l1 = (1-α)/α
    tol: float
    floor: float  # violations below this are rounding
    max_steps: int


class Trail(NamedTuple):
    """The last two solutions of a path and their l1, which the kernel replaces as it goes."""

    last: Floats  # (q, p)
    before: Floats  # (q, p)
    l1s: Floats  # (2,): of last and before


@entry_point
def solve_stretch(
    hessian: Hessian, cross: Floats, l1s: Floats, limits: Limits, trail: Trail
) -> tuple[Floats, Floats, Ints]:
    """Continue a path through decreasing ``l1s``: coefficients, violations and steps."""
    coefs = np.empty((len(l1s), cross.shape[0], cross.shape[1]))
    violations, steps = np.empty(len(l1s)), np.empty(len(l1s), np.int64)
    for j, wanted in enumerate(l1s):
        l1 = np.inf
        while l1 > wanted:
            l1 = max(wanted, LONGEST_STRIDE * trail.l1s[0])
            threshold = max(limits.tol * l1, limits.floor)
            if l1 > wanted:  # a stepping stone need not be exact
                threshold = max(threshold, 1e-2 * l1)
            problem = Problem(hessian, cross, l1, l1 * limits.ridge_ratio, threshold)
            solution, violations[j], steps[j] = _solve(_predict(trail, l1), problem, limits)
            if l1 < trail.l1s[0]:
                trail.l1s[0], trail.l1s[1] = l1, trail.l1s[0]
            for k in range(solution.shape[0]):
                for i in range(solution.shape[1]):
                    trail.before[k, i] = trail.last[k, i]
                    coefs[j, k, i] = trail.last[k, i] = solution[k, i]
    return coefs, violations, steps


@entry_point
def prediction_errors(coefs: Floats, predictors: Floats, responses: Floats) -> Floats:
    """Return the mean squared error of each (q, p) matrix on (p, m) and (q, m) data."""
    errors = np.empty(len(coefs))
    for j in range(len(coefs)):
        misses = plus(responses, times(coefs[j], predictors), -1.0)
        errors[j] = inner(misses, misses) / misses.size
    return errors


@compiled
def _predict(trail: Trail, l1: float) -> Floats:
    """Extrapolate linearly in λ, stopping each predictor at zero."""
    if not l1 < trail.l1s[0] < trail.l1s[1]:
        return trail.last.copy()
    reach = min(2.0, (trail.l1s[0] - l1) / (trail.l1s[1] - trail.l1s[0]))
    guess = plus(trail.last, plus(trail.last, trail.before, -1.0), reach)
    kept = column_dots(guess, trail.last)
    for i in range(len(kept)):
        kept[i] = kept[i] > 0.0
    return scale_columns(guess, kept)


@compiled
def _solve(guess: Floats, problem: Problem, limits: Limits) -> tuple[Floats, float, int]:
    """Solve at one λ, convexly for as long as the rank constraint is slack.

    That gives the global optimum at the head of the path, and a start for D below it.
    """
    steps = 0
    if _within_rank(guess, limits.rank):
        guess, violation, steps = _correct(guess, problem, limits.max_steps)
        if _within_rank(guess, limits.rank):
            return guess, violation, steps
    axes = np.linalg.svd(times_transposed(guess, guess), False)[2][: limits.rank].copy()
    solution, violation, more = _correct(times(axes, guess), problem, limits.max_steps)
    return solution, violation, steps + more


@compiled
def _within_rank(coefs: Floats, rank: int) -> bool:
    return rank == len(coefs) or len(above(column_dots(coefs, coefs), 0.0)) <= rank


@compiled
def _correct(weights: Floats, problem: Problem, max_steps: int) -> tuple[Floats, float, int]:
    """Descend on working sets until a fresh gradient over all predictors confirms it."""
    steps = 0
    while True:
        point = make_point(weights, multiply(weights, problem.hessian), problem.cross)
        residual = kkt_residual(point, problem)
        worst = largest(residual.violation)
        if not worst > problem.threshold or steps >= max_steps:
            return times(point.loadings.T.copy(), weights), worst, steps
        claim = residual.pull
        for i in above(residual.norms, 0.0):
            claim[i] = problem.l1
        working = above(claim, NEARLY_ACTIVE * problem.l1)
        start = Point(
            take_columns(weights, working),
            take_columns(point.product, working),
            take_columns(point.target, working),
            point.loadings,
            point.axes,
            point.strengths,
        )
        rough = len(working) >= ROUGH_FROM and steps < ROUGH_STEPS
        hessian = restrict(problem.hessian, working, rough)
        cross = take_columns(problem.cross, working)
        part = Problem(hessian, cross, problem.l1, problem.l2, problem.threshold)
        allowed = min(max_steps, ROUGH_STEPS) if rough else max_steps
        solved, taken = descend(start, part, allowed - steps)
        steps += max(taken, 1)
        for k in range(len(weights)):
            for j, i in enumerate(working):
                weights[k, i] = solved[k, j]
