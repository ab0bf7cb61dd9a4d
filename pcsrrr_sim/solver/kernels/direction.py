"""The Newton direction, by preconditioned conjugate gradients."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.columns import (
    add_scaled,
    column_dots,
    inner,
    put_column_dots,
    scale_columns,
)
from pcsrrr_sim.solver.kernels.compiling import in_place, inlined
from pcsrrr_sim.solver.kernels.hessian import Hessian, multiply
from pcsrrr_sim.solver.kernels.products import add_product, put_dots, times_transposed

MAX_PRODUCTS = 200


class Curvature(NamedTuple):
    """The second derivative of the objective in C, with D minimised out."""

    ridge: Floats  # (a,): λ(1-α), and any damping
    own: Floats  # (a,): the diagonal that is left beside the spikes, with the ridge
    free: Floats  # (a,): 1 for a predictor that may move, 0 for one that may not
    units: Floats  # (r, a): the direction of each predictor's coefficients
    stiffness: Floats  # (a,): λα/‖Cᵢ‖, the norm's curvature across that direction
    outside: Floats  # (q, a): the part of YᵀX that D does not span; empty at full rank
    compliance: Floats  # (r, r): the inverse of DᵀYᵀXC


class Preconditioner(NamedTuple):
    """K⁻¹ = diag(inverse) - deflationᵀ·deflation, and a correction along the units."""

    inverse: Floats  # (a,)
    deflation: Floats  # (k, a)
    radial: Floats  # (a,)


class Scratch(NamedTuple):
    """Working space, since allocation would cost as much as the arithmetic."""

    along: Floats  # (a,)
    corrected: Floats  # (r, a)
    scores: Floats  # (r, k)
    turn: Floats  # (r, q) and
    turned: Floats  # (r, q)
    counting: Ints  # 0, 1, 2, …


@in_place
def _put_penalty_curvature(
    product: Floats, step: Floats, curvature: Curvature, scratch: Scratch
) -> None:
    """Set ``product`` to the curvature times ``step``, less ``step @ H``."""
    along, turn, turned, outside = scratch.along, scratch.turn, scratch.turned, curvature.outside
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
def _make_preconditioner(curvature: Curvature, spikes: Floats) -> Preconditioner:
    """Invert the curvature as if H were exactly a diagonal plus its spikes.

    Woodbury's identity is used twice: on K = H + diag(stiffness), and to take the
    stiffness away again along the units, where a diagonal stands in for the inner matrix.
    """
    own, stiffness = curvature.own, curvature.stiffness
    inverse = np.empty(len(own))
    for i in range(len(own)):
        inverse[i] = curvature.free[i] / (own[i] + stiffness[i])
    deflation = scale_columns(spikes, inverse)
    _divide_by_cholesky_factor(deflation, times_transposed(deflation, spikes))
    leverage, radial = column_dots(deflation, deflation), np.empty(len(own))
    for i in range(len(own)):
        radial[i] = stiffness[i] / (own[i] / (own[i] + stiffness[i]) + stiffness[i] * leverage[i])
    return Preconditioner(inverse, deflation, radial)


@in_place
def _divide_by_cholesky_factor(target: Floats, matrix: Floats) -> None:
    """Overwrite ``target`` with L⁻¹·target, where LLᵀ = I + matrix; ``matrix`` becomes L."""
    for k in range(len(matrix)):
        for j in range(k):
            entry = matrix[k, j]
            for m in range(j):
                entry -= matrix[k, m] * matrix[j, m]
            matrix[k, j] = entry = entry / matrix[j, j]
            matrix[k, k] -= entry * entry
            for i in range(target.shape[1]):
                target[k, i] -= entry * target[j, i]
        matrix[k, k] = pivot = np.sqrt(1.0 + max(matrix[k, k], 0.0))
        for i in range(target.shape[1]):
            target[k, i] /= pivot


@in_place
def _put_k_inverse(result: Floats, vector: Floats, guess: Preconditioner, scratch: Scratch) -> None:
    scores = scratch.scores
    put_dots(scores, vector, guess.deflation)
    for k in range(len(vector)):
        for j in range(scores.shape[1]):
            scores[k, j] = -scores[k, j]
        for i in range(vector.shape[1]):
            result[k, i] = vector[k, i] * guess.inverse[i]
    add_product(result, scores, guess.deflation, scratch.counting[: scores.shape[1]])


@in_place
def _precondition(
    result: Floats, residual: Floats, curvature: Curvature, guess: Preconditioner, scratch: Scratch
) -> None:
    along, corrected, units = scratch.along, scratch.corrected, curvature.units
    _put_k_inverse(result, residual, guess, scratch)
    put_column_dots(along, result, units)
    for k in range(len(residual)):
        for i in range(len(along)):
            corrected[k, i] = residual[k, i] + along[i] * guess.radial[i] * units[k, i]
    _put_k_inverse(result, corrected, guess, scratch)


@inlined
def newton_direction(
    descent: Floats, curvature: Curvature, hessian: Hessian, accuracy: float
) -> tuple[Floats, Floats, int]:
    """Solve curvature·step = descent, until no column of the residual exceeds ``accuracy``.

    Return the step, ``step @ H`` and the number of products. Cut short, it still descends.
    """
    guess = _make_preconditioner(curvature, hessian.spikes)
    (rank, size), k, q = descent.shape, len(guess.deflation), len(curvature.outside)
    squares, turn, turned = np.empty(size), np.empty((rank, q)), np.empty((rank, q))
    scratch = Scratch(
        squares, np.empty((rank, size)), np.empty((rank, k)), turn, turned, np.arange(max(k, q))
    )
    step, image, residual = np.zeros((rank, size)), np.zeros((rank, size)), descent.copy()
    search, fresh = np.zeros((rank, size)), np.empty((rank, size))
    count, energy = 0, 1.0
    while count < MAX_PRODUCTS:
        _precondition(fresh, residual, curvature, guess, scratch)
        previous, energy = energy, inner(fresh, residual)
        _turn_towards(search, fresh, energy / previous)
        product = multiply(search, hessian)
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
