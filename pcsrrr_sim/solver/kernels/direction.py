"""The Newton direction, by preconditioned conjugate gradients."""

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import (
    add_scaled,
    inner,
    put_column_dots,
)
from pcsrrr_sim.solver.kernels.compiling import in_place, inlined
from pcsrrr_sim.solver.kernels.preconditioner import (
    Curvature,
    Scratch,
    make_preconditioner,
    make_scratch,
    precondition,
)
from pcsrrr_sim.solver.kernels.products import add_product, put_dots
from pcsrrr_sim.solver.kernels.working import Working, multiply_working

MAX_PRODUCTS = 200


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
    for k in range(search.shape[0]):
        for i in range(search.shape[1]):
            search[k, i] = fresh[k, i] + kept * search[k, i]


@in_place
def _is_within(squares: Floats, free: Floats, bound: float) -> bool:
    unmet = 0
    for i in range(len(squares)):
        unmet += squares[i] * free[i] > bound
    return unmet == 0
