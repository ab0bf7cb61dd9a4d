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
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place
from pcsrrr_sim.solver.kernels.hessian import Hessian, multiply
from pcsrrr_sim.solver.kernels.products import add_product, put_dots, times_transposed

MAX_PRODUCTS = 200  # a truncated direction still descends


class Curvature(NamedTuple):
    """The second derivative of the objective in C, with D minimised out."""

    hessian: Hessian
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
def _add_penalty_curvature(
    product: Floats, step: Floats, curvature: Curvature, scratch: Scratch
) -> None:
    """Complete ``step @ H`` to the product with the whole curvature."""
    along, turn, turned, outside = scratch.along, scratch.turn, scratch.turned, curvature.outside
    put_column_dots(along, step, curvature.units)
    for k in range(step.shape[0]):
        for i in range(step.shape[1]):
            across = step[k, i] - along[i] * curvature.units[k, i]
            product[k, i] += curvature.ridge[i] * step[k, i] + curvature.stiffness[i] * across
    if outside.size:
        put_dots(turn, step, outside)
        for k in range(turn.shape[0]):
            for i in range(turn.shape[1]):
                turned[k, i] = 0.0
                for j in range(turn.shape[0]):
                    turned[k, i] -= curvature.compliance[k, j] * turn[j, i]
        add_product(product, turned, outside, scratch.counting[: len(outside)])


@compiled
def make_preconditioner(curvature: Curvature) -> Preconditioner:
    """Invert the curvature as if H were exactly a diagonal plus its spikes.

    Woodbury's identity is used twice: on K = H + diag(stiffness), and to take the
    stiffness away again along the units, where a diagonal stands in for the inner matrix.
    """
    spikes, own, stiffness = curvature.hessian.spikes, curvature.own, curvature.stiffness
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


@compiled
def newton_direction(descent: Floats, curvature: Curvature, accuracy: float) -> Floats:
    """Solve curvature·step = descent, until no column of the residual exceeds ``accuracy``."""
    hessian, free, guess = curvature.hessian, curvature.free, make_preconditioner(curvature)
    (rank, size), k, q = descent.shape, len(guess.deflation), len(curvature.outside)
    squares, turns = np.empty(size), (np.empty((rank, q)), np.empty((rank, q)))
    scratch = Scratch(
        squares, np.empty((rank, size)), np.empty((rank, k)), *turns, np.arange(max(k, q))
    )
    step, residual = np.zeros((rank, size)), descent.copy()
    search, fresh = np.empty((rank, size)), np.empty((rank, size))
    _precondition(search, residual, curvature, guess, scratch)
    energy = inner(search, residual)
    for count in range(MAX_PRODUCTS):
        product = multiply(search, hessian)
        _add_penalty_curvature(product, search, curvature, scratch)
        bend = inner(search, product)
        if not bend > 0.0:  # flat or concave: the rank constraint is not convex
            return step if count else search
        add_scaled(step, search, energy / bend)
        add_scaled(residual, product, -energy / bend)
        put_column_dots(squares, residual, residual)
        unmet = 0
        for i in range(size):
            unmet += squares[i] * free[i] > accuracy**2
        if not unmet:
            break
        _precondition(fresh, residual, curvature, guess, scratch)
        previous, energy = energy, inner(fresh, residual)
        for j in range(rank):
            for i in range(size):
                search[j, i] = fresh[j, i] + energy / previous * search[j, i]
    return step
