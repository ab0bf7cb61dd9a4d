"""Projected Newton steps on a working set of predictors, at one λ."""

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import (
    above,
    add_scaled,
    column_dots,
    largest,
    plus,
    scale_columns,
    take_columns,
)
from pcsrrr_sim.solver.kernels.compiling import compiled
from pcsrrr_sim.solver.kernels.direction import Curvature, newton_direction
from pcsrrr_sim.solver.kernels.hessian import as_matrix, multiply, restrict
from pcsrrr_sim.solver.kernels.objective import (
    Point,
    Problem,
    Residual,
    kkt_residual,
    make_point,
    objective_change,
)
from pcsrrr_sim.solver.kernels.products import times, times_transposed

FORCING = 0.12  # each linear solve aims at this share of the present violation
MAX_SWEPT = 256  # predictors in a coordinate sweep, which forms their block of H


@compiled
def descend(point: Point, problem: Problem, max_steps: int) -> tuple[Floats, int]:
    """Lower the objective until converged. Return C and the number of steps taken."""
    damping = 0.0
    for steps in range(max_steps):
        residual = kkt_residual(point, problem)
        worst = largest(residual.violation)
        if not worst > problem.threshold:
            return point.weights, steps
        curvature = _curvature(point, residual, problem, damping)
        accuracy = max(FORCING * worst, 0.7 * problem.threshold)
        step = newton_direction(residual.descent, curvature, accuracy)
        point, whole = _line_search(point, residual, step, problem)
        if whole:
            damping /= 4.0
        else:  # the quadratic model is poor here, or singular
            damping = min(1.0, max(4.0 * damping, 0.02))
            point = _sweep(point, problem)
    return point.weights, max_steps


@compiled
def _curvature(point: Point, residual: Residual, problem: Problem, damping: float) -> Curvature:
    size = len(residual.norms)
    ridge, own, free, stiffness = np.empty(size), np.empty(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        ridge[i] = problem.l2 + damping * problem.hessian.own[i]
        own[i] = problem.hessian.own[i] + ridge[i]
        if residual.norms[i] > 0.0:
            free[i], stiffness[i] = 1.0, problem.l1 / residual.norms[i]
        elif residual.violation[i] > 0.5 * problem.threshold:  # entering: guess its norm
            free[i], stiffness[i] = 1.0, problem.l1 * own[i] / residual.violation[i]
    outside = compliance = np.empty((0, 0))
    if len(point.weights) < len(problem.cross):
        outside = plus(problem.cross, times(point.loadings.T.copy(), point.target), -1.0)
        inverses = np.zeros(len(point.strengths))
        for k in above(point.strengths, 1e-12 * largest(point.strengths)):
            inverses[k] = 1.0 / point.strengths[k]
        compliance = times_transposed(scale_columns(point.axes, inverses), point.axes)
    return Curvature(
        problem.hessian, ridge, own, free, residual.units, stiffness, outside, compliance
    )


@compiled
def _line_search(
    point: Point, residual: Residual, step: Floats, problem: Problem
) -> tuple[Point, bool]:
    """Shorten the step until the objective falls. A predictor that crosses zero stays there.

    The last resort ends where the first one reaches zero. With more active predictors than
    rows the step is huge, and only that length makes progress.
    """
    along, kept = column_dots(step, residual.units), np.empty(step.shape[1])
    first_zero = 0.0625
    for i in above(residual.norms, 0.0):
        if residual.norms[i] + first_zero * along[i] < 0.0:
            first_zero = -(1.0 + 1e-9) * residual.norms[i] / along[i]
    for length in (1.0, 0.5, 0.25, 0.125, first_zero):
        for i in range(len(kept)):
            kept[i] = residual.norms[i] + length * along[i] > 0.0
        trial = _move_to(scale_columns(plus(point.weights, step, length), kept), point, problem)
        if objective_change(point, residual, trial, problem) < 0.0:
            return trial, length == 1.0
    return point, False


@compiled
def _move_to(weights: Floats, point: Point, problem: Problem) -> Point:
    product = multiply(plus(weights, point.weights, -1.0), problem.hessian)
    add_scaled(product, point.product, 1.0)
    return make_point(weights, product, problem.cross)


@compiled
def _sweep(point: Point, problem: Problem) -> Point:
    """Apply the paper's row update to the worst predictors: slow, but it always descends."""
    violation = kkt_residual(point, problem).violation
    bound, worst = 0.3 * largest(violation), largest(violation)
    for _ in range(4):
        if len(above(violation, bound)) > MAX_SWEPT:
            bound = 0.5 * (bound + worst)
    chosen = above(violation, bound)[:MAX_SWEPT]
    if not len(chosen):
        return point
    block = as_matrix(restrict(problem.hessian, chosen, np.bool_(False)))  # type: ignore[arg-type]
    pull = take_columns(plus(point.target, point.product, -1.0), chosen)
    weights, partial = point.weights.copy(), np.empty(len(point.weights))
    for j, i in enumerate(chosen):
        square = 0.0
        for k in range(len(weights)):
            partial[k] = pull[k, j] + block[j, j] * weights[k, i]
            square += partial[k] ** 2
        shrink = 0.0
        if square > problem.l1**2:
            shrink = (1.0 - problem.l1 / np.sqrt(square)) / (block[j, j] + problem.l2)
        for k in range(len(weights)):
            change = shrink * partial[k] - weights[k, i]
            weights[k, i] = shrink * partial[k]
            for m in range(len(chosen)):
                pull[k, m] -= change * block[j, m]
    return _move_to(weights, point, problem)
