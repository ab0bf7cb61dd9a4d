"""H = XᵀX + θA as an operator: all that the kernels ask of it is products and rows."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.kernels.columns import add_row, dot_rows, largest
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place
from pcsrrr_sim.solver.kernels.products import times, times_transposed

NO_MATRIX: Floats = np.empty((0, 0))
DIAGONAL, OWN, SHIFT, WEIGHT, GROUP = range(5)  # the rows of ``Hessian.terms``


class Hessian(NamedTuple):
    """H = XᵀX + θA, formed or in factors.

    Either ``matrix`` is H, or H is never formed and equals

        matrix·matrixᵀ + diag(SHIFT) + Σ_groups WEIGHT·basis·basisᵀ,

    where a group's term has the rows of ``basis`` that belong to it. In either case H is
    roughly diag(OWN) + spikesᵀ·spikes, which serves to precondition.
    """

    terms: Floats  # (2, p), or (5, p) with a basis
    spikes: Floats  # (k, p)
    matrix: Floats  # (p, p), or (p, n) if factored
    factored: bool = False
    basis: Floats = NO_MATRIX  # (p, at most n), or empty at θ = 0


@compiled
def multiply(coefs: Floats, hessian: Hessian) -> Floats:
    """Return ``coefs @ H``."""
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
