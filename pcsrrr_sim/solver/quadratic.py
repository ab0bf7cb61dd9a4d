"""What Python does with a Hessian: build it, cut it down, form it and multiply by it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, column_norms
from pcsrrr_sim.solver.kernels.products import (
    GROUP,
    NO_MATRIX,
    SHIFT,
    WEIGHT,
    Hessian,
    times,
    times_transposed,
)

ROWS_FOR_BLAS = 24  # with fewer, our own product was the quicker on every shape that was tried


@dataclass(frozen=True)
class Mixed:
    """H = matrix·mixer·matrixᵀ, for wide data. The kernels see only :func:`restricted` parts."""

    matrix: Floats  # (p, n)
    mixer: Floats  # (n, n), positive definite
    spikes: Floats
    factored = True

    @cached_property
    def root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.mixer))


def diagonal_terms(diagonal: Floats, spikes: Floats) -> Floats:
    """Return the diagonal, and the positive part of it that the spikes leave."""
    rest = np.maximum(diagonal - np.einsum("ki,ki->i", spikes, spikes), 1e-4 * diagonal)
    return np.array([diagonal, np.where(rest > 0, rest, 1.0)])


def restricted(hessian: Hessian | Mixed, keep: Ints, matrix: Floats | None = None) -> Hessian:
    """Return the Hessian of the predictors in ``keep``; formed, if their ``matrix`` is given."""
    spikes = hessian.spikes.take(keep, axis=1)
    if isinstance(hessian, Mixed):
        if matrix is not None:
            return Hessian(diagonal_terms(matrix.diagonal(), spikes), spikes, matrix)
        rows = hessian.matrix[keep] @ hessian.root
        return Hessian(diagonal_terms(np.square(rows).sum(axis=1), spikes), spikes, rows, True)
    terms = hessian.terms.take(keep, axis=1)
    if matrix is not None or not hessian.factored:
        return Hessian(terms, spikes, block(hessian, keep, keep) if matrix is None else matrix)
    basis = hessian.basis[keep] if hessian.basis.size else NO_MATRIX
    return Hessian(terms, spikes, hessian.matrix[keep], True, basis)


def block(hessian: Hessian | Mixed, rows: Ints, columns: Ints) -> Floats:
    """Form some rows and columns of H."""
    if isinstance(hessian, Mixed):
        return np.asarray(hessian.matrix[rows] @ hessian.mixer @ hessian.matrix[columns].T)
    if not hessian.factored:
        return hessian.matrix[rows].take(columns, axis=1)
    left = hessian.matrix[rows]
    part = left @ (left if rows is columns else hessian.matrix[columns]).T  # BLAS sees a symmetry
    if hessian.basis.size:
        left, right = hessian.terms[:, rows, None], hessian.terms[:, columns]
        weights = left[WEIGHT] * (left[GROUP] == right[GROUP])
        part += weights * (hessian.basis[rows] @ hessian.basis[columns].T)
        part += left[SHIFT] * (rows[:, None] == columns)
    return np.asarray(part)


def product(coefs: Floats, hessian: Hessian | Mixed) -> Floats:
    """Return ``coefs @ H``."""
    coefs = np.ascontiguousarray(coefs)
    image = times(coefs, hessian.matrix)
    if isinstance(hessian, Mixed):
        return to_predictors(times(image, hessian.mixer), hessian.matrix)
    if not hessian.factored:
        return image
    image = to_predictors(image, hessian.matrix)
    if hessian.basis.size:
        terms, labels = hessian.terms, np.unique(hessian.terms[GROUP, coefs.any(axis=0)])
        image += coefs * terms[SHIFT]
        for label in labels:
            members = np.flatnonzero(terms[GROUP] == label)
            whole = members[-1] - members[0] + 1 == len(members)  # a slice needs no copy
            at = slice(members[0], members[-1] + 1) if whole else members
            weight = terms[WEIGHT, members[0]]
            if weight:
                basis = hessian.basis[at]
                image[:, at] += to_predictors(weight * times(coefs[:, at].copy(), basis), basis)
    return image


def to_predictors(scores: Floats, design: Floats) -> Floats:
    """Return ``scores @ design.T``. BLAS repays its copy of the design only for enough rows."""
    return scores @ design.T if len(scores) >= ROWS_FOR_BLAS else times_transposed(scores, design)


def gradient(coefs: Floats, hessian: Hessian | Mixed, cross: Floats, rank: int) -> Floats:
    """Return the negated (rank, p) gradient in C, λ's penalties aside; (q, p) if D is not fixed."""
    active = np.flatnonzero(coefs.any(axis=0))
    if rank < len(cross) and len(active) > rank:
        loadings = _loadings(coefs[:, active], cross[:, active], rank)
        coefs, cross = loadings @ coefs, loadings @ cross
    return np.asarray(cross - product(coefs, hessian))


def gradient_norms(coefs: Floats, hessian: Hessian | Mixed, cross: Floats, rank: int) -> Floats:
    """Return the norm of each predictor's part of that gradient."""
    return column_norms(gradient(coefs, hessian, cross, rank))


def _loadings(coefs: Floats, cross: Floats, rank: int) -> Floats:
    """Return Dᵀ of a stationary point. Its columns span those of the coefficients."""
    spanning = coefs @ (cross.T @ _probe(len(cross), rank))
    return np.asarray(np.linalg.qr(spanning)[0].T)


@cache
def _probe(q: int, rank: int) -> Floats:
    return np.random.default_rng(0).standard_normal((q, rank))
