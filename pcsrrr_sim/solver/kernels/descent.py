"""Descent on a working set at one λ: sweeps find the active predictors, Newton steps fit them."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import (
    above,
    add_scaled,
    column_dots,
    inner,
    largest,
    plus,
    put_column_dots,
    scale_columns,
)
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place, inlined
from pcsrrr_sim.solver.kernels.objective import (
    Point,
    Problem,
    Residual,
    kkt_residual,
    make_point,
    objective_change,
)
from pcsrrr_sim.solver.kernels.preconditioner import (
    Curvature,
    Scratch,
    make_preconditioner,
    make_scratch,
    precondition,
)
from pcsrrr_sim.solver.kernels.products import (
    DIAGONAL,
    OWN,
    add_product,
    put_dots,
    times_small,
    times_transposed,
)
from pcsrrr_sim.solver.kernels.sweep import sweep
from pcsrrr_sim.solver.kernels.working import LARGE, Working, multiply_working

FORCING = 0.12  # each linear solve aims at this share of the present violation,
LOOSE_FORCING = 0.3  # or at this in a large set, whose active predictors change after each solve,
LOOSE_STEPS = 10  # for so many steps
ROUNDING = 2e-6  # of the diagonal: curvature below this is lost in single precision
PRODUCTS_PER_SWEEP = 8  # a Newton step of so many products earns one more sweep before the next,
MAX_SWEEPS = 6  # up to this many
BY_BLOCKS = 1300  # predictors, from which a preconditioner by blocks repays its cost

# Levenberg and Marquardt's damping, as a share of the diagonal. A shortened step shows that the
# quadratic model is poor or singular, and raises it by the factor. A whole step lowers it.
LEAST_DAMPING = 0.02
DAMPING_FACTOR = 4.0
AIM = 0.7  # of the threshold: a linear solve need be no more accurate than this
HALVINGS = 4  # lengths that the line search tries before its last resort

MAX_PRODUCTS = 200


class Effort(NamedTuple):
    """What has been spent at one λ, or may be."""

    steps: int  # each is some sweeps and a Newton step
    passes: int  # sweeps and products, each of which reads H once


@inlined
def descend(
    point: Point, problem: Problem, working: Working, spent: Effort, allowed: Effort
) -> tuple[Floats, Effort]:
    """Lower the objective until converged, or until the effort allowed is spent. Return Cᵀ.

    The point's arrays are overwritten.
    """
    steps, passes = spent
    sweeps, damping, size = 1, 0.0, len(working.near)
    while True:
        weights, product = point.weights, point.product
        for _ in range(sweeps):
            sweep(weights, product, point.target, problem, working)
        point = make_point(weights, product, problem.cross)
        residual = kkt_residual(point, problem)
        worst = largest(residual.violation)
        steps += 1
        passes += sweeps
        if not worst > problem.threshold:
            break
        curvature = _curvature(point, residual, problem, working.terms, damping)
        forcing = LOOSE_FORCING if size > LARGE and steps <= LOOSE_STEPS else FORCING
        accuracy = max(forcing * worst, AIM * problem.threshold)
        step, image, count = newton_direction(
            residual.descent, curvature, working, accuracy, size > BY_BLOCKS
        )
        point, whole = _line_search(point, residual, step, image, problem, working)
        if whole:
            damping /= DAMPING_FACTOR
        else:
            damping = min(1.0, max(DAMPING_FACTOR * damping, LEAST_DAMPING))
        sweeps = min(1 + count // PRODUCTS_PER_SWEEP, MAX_SWEEPS)
        passes += count
        if steps >= allowed.steps or passes >= allowed.passes:
            break
        if not largest(kkt_residual(point, problem).violation) > problem.threshold:
            break
    return point.weights, Effort(steps, passes)


@compiled
def _curvature(
    point: Point, residual: Residual, problem: Problem, terms: Floats, damping: float
) -> Curvature:
    """Return the curvature at a point. Only active predictors move, as the sweep chose those."""
    size = len(residual.norms)
    vectors = np.zeros((4, size))
    ridge, own, free, stiffness = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(size):
        factor = problem.factors[i]
        ridge[i] = problem.l2 * factor + damping * terms[OWN, i] + ROUNDING * terms[DIAGONAL, i]
        own[i] = terms[OWN, i] + ridge[i]
        if residual.norms[i] > 0.0:
            free[i], stiffness[i] = 1.0, problem.l1 * factor / residual.norms[i]
    outside = compliance = np.empty((0, 0))
    if len(point.weights) < len(problem.cross):
        outside = plus(problem.cross, times_small(point.loadings.T.copy(), point.target), -1.0)
        inverses = np.zeros(len(point.strengths))
        for k in above(point.strengths, 1e-12 * largest(point.strengths)):
            inverses[k] = 1.0 / point.strengths[k]
        compliance = times_transposed(scale_columns(point.axes, inverses), point.axes)
    return Curvature(ridge, own, free, residual.units, stiffness, outside, compliance)


@inlined
def _line_search(
    point: Point,
    residual: Residual,
    step: Floats,
    image: Floats,
    problem: Problem,
    working: Working,
) -> tuple[Point, bool]:
    """Shorten the step until the objective falls, and say whether it was taken whole.

    A predictor that crosses zero stays there. The last resort ends where the first one
    reaches zero: with more active predictors than rows, only that length makes progress.
    """
    norms, along = residual.norms, column_dots(step, residual.units)
    stopped, first_zero = np.empty(len(norms)), 0.5**HALVINGS
    for i in range(len(norms)):
        if problem.factors[i] == 0.0:  # it has no kink at zero, and may cross
            along[i] = 0.0
        if norms[i] > 0.0 and norms[i] + first_zero * along[i] < 0.0:
            first_zero = -(1.0 + 1e-9) * norms[i] / along[i]
    found, whole = point, False
    for attempt in range(HALVINGS + 1):
        length = 1.0 / (1 << attempt) if attempt < HALVINGS else first_zero
        for i in range(len(norms)):
            stopped[i] = -1.0 * ((norms[i] == 0.0) | (norms[i] + length * along[i] <= 0.0))
        weights, product = plus(point.weights, step, length), plus(point.product, image, length)
        excess = scale_columns(weights, stopped)
        add_scaled(weights, excess, 1.0)
        if inner(excess, excess) > 0.0:
            add_scaled(product, multiply_working(excess, working), 1.0)
        trial = make_point(weights, product, problem.cross)
        if objective_change(point, residual, trial, problem) < 0.0:
            found, whole = trial, attempt == 0
            break
    return found, whole


@in_place
def _put_penalty_curvature(
    product: Floats, step: Floats, curvature: Curvature, scratch: Scratch
) -> None:
    """Set ``product`` to the curvature times ``step``, less ``step @ H``."""
    along, turn, turned, outside = scratch.along[0], scratch.turn, scratch.turned, curvature.outside
    put_column_dots(along, step, curvature.units)
    for k in range(step.shape[0]):
        for i in range(step.shape[1]):
            across = step[k, i] - along[i] * curvature.units[k, i]
            product[k, i] = curvature.ridge[i] * step[k, i] + curvature.stiffness[i] * across
    if outside.size:
        put_dots(turn, step, outside)
        for k in range(turn.shape[0]):
            for i in range(turn.shape[1]):
                turned[k, i] = 0.0
                for j in range(turn.shape[0]):
                    turned[k, i] -= curvature.compliance[k, j] * turn[j, i]
        add_product(product, turned, outside, scratch.counting[: len(outside)])


@inlined
def newton_direction(
    descent: Floats, curvature: Curvature, working: Working, accuracy: float, by_blocks: bool
) -> tuple[Floats, Floats, int]:
    """Solve curvature·step = descent, until no column of the residual exceeds ``accuracy``.

    Return the step, ``step @ H`` and the number of products. Cut short, it still descends.
    """
    scratch = make_scratch(curvature, working)
    guess = make_preconditioner(curvature, working, by_blocks, scratch)
    (rank, size), squares = descent.shape, scratch.along[0]
    step, image, residual = np.zeros((rank, size)), np.zeros((rank, size)), descent.copy()
    search, fresh = np.zeros((rank, size)), np.empty((rank, size))
    count, energy = 0, 1.0
    while count < MAX_PRODUCTS:
        precondition(fresh, residual, curvature.units, guess, scratch)
        previous, energy = energy, inner(fresh, residual)
        _turn_towards(search, fresh, energy / previous)
        product = multiply_working(search, working)
        _put_penalty_curvature(fresh, search, curvature, scratch)
        bend = inner(search, product) + inner(search, fresh)
        count += 1
        length = energy / bend if bend > 0.0 else 1.0 * (count == 1)
        add_scaled(step, search, length)
        add_scaled(image, product, length)
        if not bend > 0.0:  # flat or concave: the rank constraint is not convex
            break
        add_scaled(residual, product, -length)
        add_scaled(residual, fresh, -length)
        put_column_dots(squares, residual, residual)
        if _is_within(squares, curvature.free, accuracy**2):
            break
    return step, image, count


@in_place
def _turn_towards(search: Floats, fresh: Floats, kept: float) -> None:
    for i in range(search.size):
        search.flat[i] = fresh.flat[i] + kept * search.flat[i]


@in_place
def _is_within(squares: Floats, free: Floats, bound: float) -> bool:
    unmet = 0
    for i in range(len(squares)):
        unmet += squares[i] * free[i] > bound
    return unmet == 0
