"""A stretch of the λ path: predict each solution, then correct it on a working set."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.columns import (
    above,
    column_dots,
    largest,
    plus,
    put,
    scale_columns,
    take_columns,
)
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point, inlined
from pcsrrr_sim.solver.kernels.descent import Effort, descend
from pcsrrr_sim.solver.kernels.hessian import Hessian, multiply, working_hessian
from pcsrrr_sim.solver.kernels.objective import Point, Problem, kkt_residual, make_point
from pcsrrr_sim.solver.kernels.products import times, times_transposed

NEARLY_ACTIVE = 0.98  # a gradient above this share of λα puts a predictor in the working set
L1, THRESHOLD, VIOLATION, STEPS, PASSES = range(5)  # the columns of a stretch's ledger
LAST, BEFORE = range(2)  # the entries of ``Trail.l1s``


class Limits(NamedTuple):
    """What stays fixed along a path."""

    rank: int
    ridge_ratio: float  # l2 / l1 = (1-α)/α
    max_steps: int


class Trail(NamedTuple):
    """The last two solutions of a path, which the kernel replaces as it goes."""

    last: Floats  # (q, p)
    before: Floats  # (q, p)
    l1s: Floats  # (2,)


@entry_point
def solve_stretch(
    hessian: Hessian, cross: Floats, ledger: Floats, coefs: Floats, limits: Limits, trail: Trail
) -> None:
    """Fill in ``coefs`` and the ledger, a row for each λ.

    It stops at a value that an exact Newton step would solve for less.
    """
    for j in range(len(ledger)):
        l1 = ledger[j, L1]
        problem = Problem(cross, l1, l1 * limits.ridge_ratio, ledger[j, THRESHOLD])
        solution = _predict(trail, l1)
        spent = Effort(0, 0)
        # While the rank constraint is slack the problem is convex. That gives the global
        # optimum at the head of the path, and a start for D below it.
        convex, hard, worst = _within_rank(solution, limits.rank), False, 0.0
        while True:
            weights = solution if convex else _leading_factors(solution, limits.rank)
            solution, worst, spent, hard = _correct(weights, hessian, problem, spent, limits)
            if hard or not convex or _within_rank(solution, limits.rank):
                break
            convex = False
        if hard:
            return
        ledger[j, VIOLATION], ledger[j, STEPS], ledger[j, PASSES] = worst, spent.steps, spent.passes
        put(coefs[j], solution)
        if l1 != trail.l1s[LAST]:
            put(trail.before, trail.last)
            trail.l1s[BEFORE] = trail.l1s[LAST]
        put(trail.last, solution)
        trail.l1s[LAST] = l1


@compiled
def _predict(trail: Trail, l1: float) -> Floats:
    """Extrapolate linearly in λ, stopping each predictor at zero."""
    last, before = trail.l1s[LAST], trail.l1s[BEFORE]
    if not (l1 - last) * (last - before) > 0.0:
        return trail.last.copy()
    reach = min(2.0, (l1 - last) / (last - before))
    guess = plus(trail.last, plus(trail.last, trail.before, -1.0), reach)
    kept = column_dots(guess, trail.last)
    for i in range(len(kept)):
        kept[i] = kept[i] > 0.0
    return scale_columns(guess, kept)


@compiled
def _within_rank(coefs: Floats, rank: int) -> bool:
    return rank == len(coefs) or len(above(column_dots(coefs, coefs), 0.0)) <= rank


@compiled
def _leading_factors(coefs: Floats, rank: int) -> Floats:
    return times(np.linalg.svd(times_transposed(coefs, coefs), False)[2][:rank].copy(), coefs)


@compiled
def _worth_of_exact_steps(size: int, rank: int, q: int) -> float:
    """Return how many passes over a working set cost as much as solving it exactly.

    Both costs are rough microseconds. They are counted and not timed, so that results repeat.
    """
    step = 200.0 + 1.2e-4 * size**3 + 3e-4 * size**2 * q
    if rank < q:
        step += 0.1 * q**2 + 4e-5 * size**2 * rank * (q - rank)
    return max(3.5 * step / (1.5 + rank * size * (6e-3 + 3e-5 * size)), 30.0)


@inlined
def _correct(
    weights: Floats, hessian: Hessian, problem: Problem, spent: Effort, limits: Limits
) -> tuple[Floats, float, Effort, bool]:
    """Descend on working sets until a fresh gradient over all predictors confirms it."""
    while True:
        point = make_point(weights, multiply(weights, hessian), problem.cross)
        residual = kkt_residual(point, problem)
        worst, claim = largest(residual.violation), residual.pull
        for i in above(residual.norms, 0.0):
            claim[i] = problem.l1
        working: Ints = above(claim, NEARLY_ACTIVE * problem.l1)
        passes = _worth_of_exact_steps(len(working), len(weights), len(problem.cross))
        done = worst <= problem.threshold or spent.steps >= limits.max_steps
        if done or spent.passes >= passes or worst != worst:
            break
        start = Point(
            take_columns(weights, working),
            take_columns(point.product, working),
            take_columns(point.target, working),
            point.loadings,
            point.axes,
            point.strengths,
        )
        cross = take_columns(problem.cross, working)
        part = Problem(cross, problem.l1, problem.l2, problem.threshold)
        allowed = Effort(limits.max_steps, int(passes) + 1)
        solved, spent = descend(start, part, working_hessian(hessian, working), spent, allowed)
        for k in range(len(weights)):
            for j in range(len(working)):
                weights[k, working[j]] = solved[k, j]
    return times(point.loadings.T.copy(), weights), worst, spent, not done
