"""H = XᵀX + θA as an operator: all that the kernels ask of it is products and rows."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import add_row, dot_rows, largest, take, take_columns
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place, inlined
from pcsrrr_sim.solver.kernels.products import single_block, times, times_single, times_transposed

NO_MATRIX: Floats = np.empty((0, 0))
NO_SINGLES: Singles = np.empty((0, 0), np.float32)
DIAGONAL, OWN, SHIFT, WEIGHT, GROUP = range(5)  # the rows of ``Hessian.terms``


class Hessian(NamedTuple):
    """Either ``matrix`` is H, or H is never formed and equals

        matrix·matrixᵀ + diag(SHIFT) + Σ_groups WEIGHT·basis·basisᵀ,

    where a group's term has the rows of ``basis`` that belong to it. In either case H is
    roughly diag(OWN) + spikesᵀ·spikes, which serves to precondition.
    """

    terms: Floats  # (2, p), or (5, p) with a basis
    spikes: Floats  # (k, p)
    matrix: Floats  # (p, p), or (p, n) if factored
    factored: bool = False
    basis: Floats = NO_MATRIX  # (p, at most n), or empty at θ = 0
    single: Singles = NO_SINGLES  # times ``unit``, it stands in for H on a working set
    unit: float = 1.0


@inlined
def working_hessian(hessian: Hessian, keep: Ints) -> Hessian:
    """Return the Hessian of the predictors in ``keep``; if it is formed, to seven digits."""
    terms, spikes = take_columns(hessian.terms, keep), take_columns(hessian.spikes, keep)
    matrix, basis, single = hessian.matrix, hessian.basis, hessian.single
    unit = largest(terms[DIAGONAL])
    if hessian.factored:
        matrix = take(matrix, keep, np.arange(matrix.shape[1]))
    else:
        single = single_block(matrix, keep, 1.0 / unit)
    if basis.size:
        basis = take(basis, keep, np.arange(basis.shape[1]))
    return Hessian(terms, spikes, matrix, hessian.factored, basis, single, unit)


@compiled
def multiply(coefs: Floats, hessian: Hessian) -> Floats:
    """Return ``coefs @ H``."""
    if hessian.single.size:
        return times_single(coefs, hessian.single, hessian.unit)
    product = times(coefs, hessian.matrix)
    if hessian.factored:
        product = times_transposed(product, hessian.matrix)
    if hessian.basis.size:
        groups = int(largest(hessian.terms[GROUP])) + 1
        scores = np.zeros((groups * len(coefs), hessian.basis.shape[1]))
        _add_penalty(product, coefs, hessian.terms, hessian.basis, scores)
    return product


@in_place
def _add_penalty(
    product: Floats, coefs: Floats, terms: Floats, basis: Floats, scores: Floats
) -> None:
    rank = len(coefs)
    for i in range(len(basis)):
        first = int(terms[GROUP, i]) * rank
        for k in range(rank):
            if coefs[k, i] != 0.0:
                add_row(scores, first + k, basis, i, coefs[k, i])
    for i in range(len(basis)):
        first = int(terms[GROUP, i]) * rank
        for k in range(rank):
            total = dot_rows(scores, first + k, basis, i)
            product[k, i] += terms[SHIFT, i] * coefs[k, i] + terms[WEIGHT, i] * total
