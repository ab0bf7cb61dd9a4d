"""Follow the λ path: predict each solution from the last two, then correct it on a working set."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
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
from pcsrrr_sim.solver.kernels.objective import (
    Point,
    Problem,
    kkt_residual,
    leading_axes,
    make_point,
)
from pcsrrr_sim.solver.kernels.products import Hessian, multiply, times_small, times_transposed
from pcsrrr_sim.solver.kernels.working import working_hessian

NEARLY_ACTIVE = 0.98  # a gradient above this share of λα puts a predictor in the working set
LONGEST_EXTRAPOLATION = 2.0  # times the last move along λ
LAST, BEFORE = range(2)  # the entries of ``History.l1s``
UNSOLVED = -1  # in ``Schedule.steps``

# The kernel hands over to exact Newton steps once it has spent as much as they would cost. Costs
# are rough microseconds on one core, for a working set of a predictors, q responses and rank r.
# They are counted and not timed, so that results repeat. They affect the speed alone.
EXACT_CALLS = 200.0  # Python's overhead in one exact step
EXACT_FACTORING = 1.2e-4  # times a³: two Cholesky factors and a triangular solve
EXACT_PRODUCTS = 3e-4  # times a²q: the gradient, and its inner products
EXACT_EIGENVECTORS = 0.1  # times q²: finding D, below full rank
EXACT_ROTATION = 4e-5  # times a²r(q - r): D's part of the Hessian
EXACT_STEPS = 3.5  # that one value of λ takes, on average
PASS_CALLS = 1.5  # the overhead of one pass: a sweep, or a product with H
PASS_VECTORS = 6e-3  # times ra: the preconditioner, and the updates of vectors
PASS_PRODUCT = 3e-5  # times ra²: the product itself
LEAST_PASSES = 30.0  # that the kernel is always allowed

# Newton's method needs about ten steps. Many more mean that near copies of a predictor are leaving
# one at a time, which an exact step does at once, if the working set is small enough to factorise.
STALLED_STEPS = 40
PER_STALL = 400  # predictors: a larger set is allowed as many steps again for each so many
LARGEST_EXACT = 3000


class Limits(NamedTuple):
    """What stays fixed along a path."""

    rank: int
    ridge_ratio: float  # l2 / l1 = (1-α)/α
    max_steps: int
    factors: Floats  # (p,): each predictor's multiple of l1 and l2


class Schedule(NamedTuple):
    """The values of λα to solve at, and how each went. All have the shape (values,)."""

    l1s: Floats
    thresholds: Floats  # the largest KKT violation that counts as converged
    violations: Floats  # filled in by the solver
    steps: Ints  # and so is this


class History(NamedTuple):
    """The last two solutions of a path, which are replaced in place as it goes on."""

    last: Floats  # (q, p)
    before: Floats  # (q, p)
    l1s: Floats  # (2,)


@entry_point
def follow_path(
    hessian: Hessian,
    cross: Floats,
    schedule: Schedule,
    coefs: Floats,
    limits: Limits,
    history: History,
    first: int,
) -> None:
    """Fill in the (values, q, p) ``coefs`` and the schedule, from position ``first`` on.

    It stops, leaving that value unsolved, where exact Newton steps would be cheaper.
    """
    for j in range(first, len(coefs)):
        l1 = schedule.l1s[j]
        problem = Problem(
            cross, l1, l1 * limits.ridge_ratio, schedule.thresholds[j], limits.factors
        )
        solution = _predict(history, l1)
        spent = Effort(0, 0)
        # While the rank constraint is slack the problem is convex. That gives the global
        # optimum at the head of the path, and a start for D below it.
        convex, gave_up, worst = _within_rank(solution, limits.rank), False, 0.0
        while True:
            weights = solution if convex else _leading_factors(solution, limits.rank)
            solution, worst, spent, gave_up = _correct(weights, hessian, problem, spent, limits)
            if gave_up or not convex or _within_rank(solution, limits.rank):
                break
            convex = False
        if gave_up:
            return
        schedule.violations[j] = worst
        schedule.steps[j] = spent.steps
        put(coefs[j], solution)
        if l1 != history.l1s[LAST]:
            put(history.before, history.last)
            history.l1s[BEFORE] = history.l1s[LAST]
        put(history.last, solution)
        history.l1s[LAST] = l1


@compiled
def _predict(history: History, l1: float) -> Floats:
    """Extrapolate linearly in λ, stopping each predictor at zero."""
    last, before = history.l1s[LAST], history.l1s[BEFORE]
    if not (l1 - last) * (last - before) > 0.0:
        return history.last.copy()
    reach = min(LONGEST_EXTRAPOLATION, (l1 - last) / (last - before))
    guess = plus(history.last, plus(history.last, history.before, -1.0), reach)
    kept = column_dots(guess, history.last)
    for i in range(len(kept)):
        kept[i] = kept[i] > 0.0
    return scale_columns(guess, kept)


@compiled
def _within_rank(coefs: Floats, rank: int) -> bool:
    return rank == len(coefs) or len(above(column_dots(coefs, coefs), 0.0)) <= rank


@compiled
def _leading_factors(coefs: Floats, rank: int) -> Floats:
    return times_small(leading_axes(times_transposed(coefs, coefs), rank), coefs)


@compiled
def _allowed_passes(size: int, rank: int, q: int) -> float:
    """Return how many passes over a working set cost as much as solving it exactly."""
    exact_step = EXACT_CALLS + EXACT_FACTORING * size**3 + EXACT_PRODUCTS * size**2 * q
    if rank < q:
        exact_step += EXACT_EIGENVECTORS * q**2 + EXACT_ROTATION * size**2 * rank * (q - rank)
    one_pass = PASS_CALLS + rank * size * (PASS_VECTORS + PASS_PRODUCT * size)
    return max(EXACT_STEPS * exact_step / one_pass, LEAST_PASSES)


@inlined
def _correct(
    weights: Floats, hessian: Hessian, problem: Problem, spent: Effort, limits: Limits
) -> tuple[Floats, float, Effort, bool]:
    """Descend on working sets until a fresh gradient over all predictors confirms it.

    Return the coefficients, their violation, the effort so far, and whether it gave up.
    """
    while True:
        point = make_point(weights, multiply(weights, hessian), problem.cross)
        residual = kkt_residual(point, problem)
        worst, priority = largest(residual.violation), residual.gradient_norms
        for i in range(len(priority)):
            bound = NEARLY_ACTIVE * problem.l1 * problem.factors[i]
            priority[i] = (residual.norms[i] > 0.0) | (priority[i] > bound)
        working: Ints = above(priority, 0.0)
        passes = _allowed_passes(len(working), len(weights), len(problem.cross))
        done = worst <= problem.threshold or spent.steps >= limits.max_steps
        steps = limits.max_steps
        if len(working) <= LARGEST_EXACT:
            steps = min(steps, STALLED_STEPS * max(len(working) // PER_STALL, 1))
        if done or spent.steps >= steps or spent.passes >= passes or np.isnan(worst):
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
        factors = take_columns(problem.factors.reshape((1, -1)), working)[0]
        part = Problem(cross, problem.l1, problem.l2, problem.threshold, factors)
        allowed = Effort(steps, int(passes) + 1)
        solved, spent = descend(start, part, working_hessian(hessian, working), spent, allowed)
        for k in range(len(weights)):
            for j in range(len(working)):
                weights[k, working[j]] = solved[k, j]
    coefs = times_small(point.loadings.T.copy(), weights) if len(point.loadings) else weights
    return coefs, worst, spent, not done
