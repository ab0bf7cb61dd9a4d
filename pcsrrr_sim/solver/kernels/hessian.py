"""H = XᵀX + θA as an operator: all that the solver asks of it is products."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import add_scaled, scale_columns, take, take_columns
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point
from pcsrrr_sim.solver.kernels.products import single_block, times, times_single, times_transposed

NO_MATRIX: Floats = np.empty((0, 0))
NO_SINGLES: Singles = np.empty((0, 0), np.float32)


class Hessian(NamedTuple):
    """Either ``dense`` is H, or H is never formed and equals

        design·designᵀ + diag(shift) + Σ_groups weight·basis·basisᵀ,

    where a group's term has the rows of ``basis`` that belong to it.
    """

    own: Floats  # (p,), positive, and
    spikes: Floats  # (k, p): H is roughly diag(own) + spikesᵀ·spikes
    dense: Floats = NO_MATRIX  # (p, p)
    design: Floats = NO_MATRIX  # (p, n)
    basis: Floats = NO_MATRIX  # (p, at most n), or empty at θ = 0
    shift: Floats = np.empty(0)  # (p,)
    weight: Floats = np.empty(0)  # (p,), the same within a group
    group: Ints = np.empty(0, np.int64)  # (p,)
    single: Singles = NO_SINGLES  # stands in for ``dense`` in single precision


@entry_point
def restrict(hessian: Hessian, keep: Ints, rough: bool) -> Hessian:
    """Return the Hessian of the predictors in ``keep``; if ``rough``, to seven digits."""
    own, spikes, dense, design, basis, shift, weight, group, single = hessian
    own, spikes = own[keep], take_columns(spikes, keep)
    if single.size:
        dense, single = take(single, keep, keep), np.empty((0, 0), np.float32)
    elif dense.size and rough and 1e-20 < own.min() <= own.max() < 1e20:
        dense, single = np.empty((0, 0)), single_block(dense, keep)
    elif dense.size:
        dense = take(dense, keep, keep)
    else:
        design = take(design, keep, np.arange(design.shape[1]))
    if basis.size:
        basis = take(basis, keep, np.arange(basis.shape[1]))
        shift, weight, group = shift[keep], weight[keep], group[keep]
    return Hessian(own, spikes, dense, design, basis, shift, weight, group, single)


@entry_point
def multiply(coefs: Floats, hessian: Hessian) -> Floats:
    """Return ``coefs @ H``."""
    if hessian.single.size:
        return times_single(coefs, hessian.single)
    if hessian.dense.size:
        return times(coefs, hessian.dense)
    return _factored_product(coefs, hessian)


@compiled
def _factored_product(coefs: Floats, hessian: Hessian) -> Floats:
    product = times_transposed(times(coefs, hessian.design), hessian.design)
    if hessian.basis.size:
        add_scaled(product, _penalty_product(coefs, hessian), 1.0)
    return product


@entry_point
def as_matrix(hessian: Hessian) -> Floats:
    """Form H, which suits only a small set of predictors."""
    if hessian.dense.size:
        return hessian.dense
    return multiply(np.eye(len(hessian.own)), hessian)


@compiled
def _penalty_product(coefs: Floats, hessian: Hessian) -> Floats:
    basis, group = hessian.basis, hessian.group
    scores = np.zeros((group.max() + 1, len(coefs), basis.shape[1]))
    for i in range(len(basis)):
        for k in range(len(coefs)):
            coef, score = coefs[k, i], scores[group[i], k]
            if coef != 0.0:
                for j in range(basis.shape[1]):
                    score[j] += coef * basis[i, j]
    product = scale_columns(coefs, hessian.shift)
    for i in range(len(basis)):
        for k in range(len(coefs)):
            total, score = 0.0, scores[group[i], k]
            for j in range(basis.shape[1]):
                total += score[j] * basis[i, j]
            product[k, i] += hessian.weight[i] * total
    return product
