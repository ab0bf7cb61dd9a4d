"""The inverse of Newton's matrix, as if H were its spikes plus a diagonal, or plus blocks.

That matrix is K = H + diag(stiffness), less the stiffness along each predictor's own direction.
Woodbury's identity is used twice: on K, and to take that stiffness away again, where the same
diagonal or blocks stand in for the inner matrix.
"""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.columns import column_dots, put_column_dots
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place, inlined
from pcsrrr_sim.solver.kernels.products import DIAGONAL, add_product, put_dots, times_transposed
from pcsrrr_sim.solver.kernels.working import Working

BLOCK_RIDGE = 0.003  # of the diagonal: it keeps exact copies from making a block singular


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
    """K⁻¹ = inverse - deflationᵀ·deflation, and a correction along the units."""

    starts: Ints  # of the blocks; empty if ``inverse`` and ``radial`` are diagonal
    inverse: Floats  # (1, a) or, by blocks, (a, block)
    radial: Floats  # the same
    deflation: Floats  # (k, a)


class Scratch(NamedTuple):
    """Working space, since allocation would cost as much as the arithmetic."""

    along: Floats  # (1, a), and
    pushed: Floats  # (1, a)
    corrected: Floats  # (r, a)
    scores: Floats  # (r, k)
    part: Floats  # (r or k, block)
    turn: Floats  # (r, q) and
    turned: Floats  # (r, q)
    counting: Ints  # 0, 1, 2, …


@inlined
def make_scratch(curvature: Curvature, working: Working) -> Scratch:
    """Allocate the working space of one Newton direction."""
    (rank, size), k, q = curvature.units.shape, len(working.spikes), len(curvature.outside)
    return Scratch(
        np.empty((1, size)),
        np.empty((1, size)),
        np.empty((rank, size)),
        np.empty((rank, k)),
        np.empty((max(rank, k), working.near.shape[1])),
        np.empty((rank, q)),
        np.empty((rank, q)),
        np.arange(max(k, q, size)),
    )


@compiled
def make_preconditioner(
    curvature: Curvature, working: Working, by_blocks: bool, scratch: Scratch
) -> Preconditioner:
    """Build the approximate inverse of Newton's matrix."""
    own, stiffness, spikes = curvature.own, curvature.stiffness, working.spikes
    shape = working.near.shape if by_blocks else (1, len(own))
    starts = working.starts if by_blocks else working.starts[:0]
    guess = Preconditioner(starts, np.zeros(shape), np.zeros(shape), np.empty(spikes.shape))
    if by_blocks:
        _put_inverse_blocks(guess, curvature, working)
    else:
        for i in range(len(own)):
            guess.inverse[0, i] = curvature.free[i] / (own[i] + stiffness[i])
    _put_times(guess.deflation, spikes, guess.inverse, starts, scratch)
    _divide_by_cholesky_factor(guess.deflation, times_transposed(guess.deflation, spikes))
    if by_blocks:
        _put_radial_blocks(guess, curvature)
    else:
        leverage = column_dots(guess.deflation, guess.deflation)
        for i in range(len(own)):
            share = own[i] / (own[i] + stiffness[i])
            guess.radial[0, i] = stiffness[i] / (share + stiffness[i] * leverage[i])
    return guess


@in_place
def precondition(
    result: Floats, residual: Floats, units: Floats, guess: Preconditioner, scratch: Scratch
) -> None:
    """Set ``result`` to the approximate inverse times ``residual``."""
    corrected, pushed = scratch.corrected, scratch.pushed[0]
    _put_k_inverse(result, residual, guess, scratch)
    put_column_dots(scratch.along[0], result, units)
    _put_times(scratch.pushed, scratch.along, guess.radial, guess.starts, scratch)
    for k in range(len(residual)):
        for i in range(len(pushed)):
            corrected[k, i] = residual[k, i] + pushed[i] * units[k, i]
    _put_k_inverse(result, corrected, guess, scratch)


@in_place
def _put_k_inverse(result: Floats, vector: Floats, guess: Preconditioner, scratch: Scratch) -> None:
    scores = scratch.scores
    put_dots(scores, vector, guess.deflation)
    for k in range(len(vector)):
        for j in range(scores.shape[1]):
            scores[k, j] = -scores[k, j]
    _put_times(result, vector, guess.inverse, guess.starts, scratch)
    add_product(result, scores, guess.deflation, scratch.counting[: scores.shape[1]])


@in_place
def _put_times(
    result: Floats, vector: Floats, matrix: Floats, starts: Ints, scratch: Scratch
) -> None:
    """Multiply by a diagonal or, if there are ``starts``, by blocks."""
    if not len(starts):
        for k in range(len(vector)):
            for i in range(vector.shape[1]):
                result[k, i] = vector[k, i] * matrix[0, i]
    part = scratch.part[: len(vector)]
    for block in range(len(starts) - 1):
        for k in range(len(part)):
            for j in range(part.shape[1]):
                part[k, j] = 0.0
        add_product(part, vector, matrix, scratch.counting[starts[block] : starts[block + 1]])
        for k in range(len(part)):
            target = result[k, starts[block] : starts[block + 1]]
            for j in range(len(target)):
                target[j] = part[k, j]


@in_place
def _put_inverse_blocks(guess: Preconditioner, curvature: Curvature, working: Working) -> None:
    """Invert each block of K, with the spikes taken out of H."""
    for block in range(len(guess.starts) - 1):
        start, stop = guess.starts[block], guess.starts[block + 1]
        matrix, free = guess.inverse[start:stop], curvature.free[start:stop]
        _add_gram(matrix, working.spikes, start)
        for i in range(len(matrix)):
            at = start + i
            for j in range(len(matrix)):
                matrix[i, j] = (
                    (working.unit * working.near[at, j] - matrix[i, j]) * free[i] * free[j]
                )
            ridge = BLOCK_RIDGE * working.terms[DIAGONAL, at]
            matrix[i, i] = free[i] * (curvature.own[at] + curvature.stiffness[at] + ridge)
        _invert(matrix, free)


@in_place
def _put_radial_blocks(guess: Preconditioner, curvature: Curvature) -> None:
    """Invert each block of diag(1/stiffness) - K⁻¹ ∘ unitsᵀ·units."""
    for block in range(len(guess.starts) - 1):
        start, stop = guess.starts[block], guess.starts[block + 1]
        matrix, free = guess.radial[start:stop], curvature.free[start:stop]
        _add_gram(matrix, guess.deflation, start)
        for i in range(len(matrix)):
            for j in range(i + 1):
                cosine = 0.0
                for k in range(len(curvature.units)):
                    cosine += curvature.units[k, start + i] * curvature.units[k, start + j]
                matrix[j, i] = matrix[i, j] = (matrix[i, j] - guess.inverse[start + i, j]) * cosine
            if free[i]:
                matrix[i, i] += 1.0 / curvature.stiffness[start + i]
        _invert(matrix, free)


@in_place
def _add_gram(block: Floats, vectors: Floats, start: int) -> None:
    """Add the inner products of some neighbouring columns to a block."""
    for k in range(len(vectors)):
        values = vectors[k, start : start + len(block)]
        for i in range(len(block)):
            row, value = block[i], values[i]
            for j in range(len(values)):
                row[j] += value * values[j]


@in_place
def _invert(block: Floats, free: Floats) -> None:
    """Invert a block in place, by Gauss and Jordan's method. Rows that are not free stay zero."""
    for k in range(len(block)):
        if not (free[k] and block[k, k] > 0.0):
            for j in range(len(block)):
                block[j, k] = block[k, j] = 0.0
            continue
        pivot_row, inverse = block[k], 1.0 / block[k, k]
        pivot_row[k] = 1.0
        for j in range(len(pivot_row)):
            pivot_row[j] *= inverse
        for i in range(len(block)):
            row, factor = block[i], block[i, k]
            if i != k and factor != 0.0:
                row[k] = 0.0
                for j in range(len(row)):
                    row[j] -= factor * pivot_row[j]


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
