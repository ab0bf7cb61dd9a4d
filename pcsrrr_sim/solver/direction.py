"""The Newton direction, by preconditioned conjugate gradients."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.columns import (
    add_scaled,
    add_scaled_columns,
    column_dots,
    inner,
    scale_columns,
    transposed,
)
from pcsrrr_sim.solver.compiling import compiled
from pcsrrr_sim.solver.hessian import Hessian, multiply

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
    deflation_t: Floats  # (a, k)
    radial: Floats  # (a,)


@compiled
def curvature_product(step: Floats, curvature: Curvature) -> Floats:
    product = multiply(step, curvature.hessian)
    along = column_dots(step, curvature.units)
    for k in range(step.shape[0]):
        for i in range(step.shape[1]):
            across = step[k, i] - along[i] * curvature.units[k, i]
            product[k, i] += curvature.ridge[i] * step[k, i] + curvature.stiffness[i] * across
    if curvature.outside.size:
        turn = curvature.compliance @ (step @ curvature.outside.T)
        add_scaled(product, turn @ curvature.outside, -1.0)
    return product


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
    _divide_by_cholesky_factor(deflation, deflation @ spikes.T)
    leverage, radial = column_dots(deflation, deflation), np.empty(len(own))
    for i in range(len(own)):
        radial[i] = stiffness[i] / (own[i] / (own[i] + stiffness[i]) + stiffness[i] * leverage[i])
    return Preconditioner(inverse, deflation, transposed(deflation), radial)


@compiled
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


@compiled
def _times_k_inverse(vector: Floats, guess: Preconditioner) -> Floats:
    result = scale_columns(vector, guess.inverse)
    add_scaled(result, (vector @ guess.deflation_t) @ guess.deflation, -1.0)
    return result


@compiled
def precondition(residual: Floats, units: Floats, guess: Preconditioner) -> Floats:
    along = column_dots(_times_k_inverse(residual, guess), units)
    for i in range(len(along)):
        along[i] *= guess.radial[i]
    corrected = residual.copy()
    add_scaled_columns(corrected, units, along)
    return _times_k_inverse(corrected, guess)


@compiled
def newton_direction(descent: Floats, curvature: Curvature, accuracy: float) -> Floats:
    """Solve curvature·step = descent, until no column of the residual exceeds ``accuracy``."""
    guess = make_preconditioner(curvature)
    step, residual = np.zeros(descent.shape), descent.copy()
    search = precondition(residual, curvature.units, guess)
    energy = inner(search, residual)
    for count in range(MAX_PRODUCTS):
        product = curvature_product(search, curvature)
        bend = inner(search, product)
        if not bend > 0.0:  # flat or concave: the rank constraint is not convex
            return step if count else search
        add_scaled(step, search, energy / bend)
        add_scaled(residual, product, -energy / bend)
        squares, unmet = column_dots(residual, residual), 0
        for i in range(len(squares)):
            unmet += squares[i] * curvature.free[i] > accuracy**2
        if not unmet:
            break
        fresh = precondition(residual, curvature.units, guess)
        previous, energy = energy, inner(fresh, residual)
        add_scaled(fresh, search, energy / previous)
        search = fresh
    return step
