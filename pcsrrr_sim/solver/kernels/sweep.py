"""The paper's row update, applied to each predictor of a working set in turn."""

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import add_row, add_scaled, dot_rows, largest, plus
from pcsrrr_sim.solver.kernels.compiling import in_place, inlined
from pcsrrr_sim.solver.kernels.hessian import DIAGONAL, GROUP, WEIGHT, Hessian, multiply
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.kernels.products import add_product

BLOCK = 16  # predictors whose changes reach the others together, as one matrix product


@inlined
def sweep(
    weights: Floats, product: Floats, target: Floats, problem: Problem, hessian: Hessian
) -> None:
    """Update Cᵀ and CᵀH in place, with D held fixed. The objective cannot rise."""
    rank, gradient = len(weights), plus(target, product, -1.0)
    l1, l2, row = problem.l1, problem.l2, np.empty(len(weights))
    if hessian.factored:
        groups = int(largest(hessian.terms[GROUP])) + 1 if hessian.basis.size else 0
        fitted, before = np.zeros((rank, hessian.matrix.shape[1])), weights.copy()
        scores = np.zeros((groups * rank, hessian.basis.shape[1]))
        _sweep_factors(weights, gradient, l1, l2, hessian, fitted, scores, row)
        add_scaled(product, multiply(plus(weights, before, -1.0), hessian), 1.0)
    else:
        shape = (rank, hessian.single.shape[1])
        changes, moved = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        scratch = (changes, moved, np.zeros((rank, BLOCK), np.float32), np.arange(BLOCK), row)
        _sweep_block(weights, product, gradient, l1, l2, hessian, scratch)


@in_place
def _update(weights: Floats, i: int, row: Floats, diagonal: float, l1: float, l2: float) -> bool:
    """Minimise over predictor i. ``row`` holds its gradient, and then its change, if any."""
    square = former = 0.0
    for k in range(len(row)):
        row[k] += diagonal * weights[k, i]
        square += row[k] ** 2
        former += weights[k, i] ** 2
    shrink = (1.0 - l1 / np.sqrt(square)) / (diagonal + l2) if square > l1**2 else 0.0
    if shrink == 0.0 and former == 0.0:
        return False
    for k in range(len(row)):
        new = shrink * row[k]
        row[k], weights[k, i] = new - weights[k, i], new
    return True


@in_place
def _sweep_block(
    weights: Floats,
    product: Floats,
    gradient: Floats,
    l1: float,
    l2: float,
    hessian: Hessian,
    scratch: tuple[Singles, Singles, Singles, Ints, Floats],
) -> None:
    """``moved`` is the change in CᵀH as a multiple of l1, which suits single precision."""
    changes, moved, near, used, row = scratch
    block, (rank, size), scale = hessian.single, weights.shape, hessian.unit / l1
    for start in range(0, size, BLOCK):
        for k in range(rank):
            for j in range(BLOCK):
                near[k, j] = moved[k, np.uintp(start + j)]
        count = 0
        for i in range(start, min(start + BLOCK, size)):
            for k in range(rank):
                row[k] = gradient[k, np.uintp(i)] - l1 * near[k, np.uintp(i - start)]
            if _update(weights, np.uintp(i), row, hessian.terms[DIAGONAL, i], l1, l2):  # type: ignore[arg-type]
                used[count] = i
                count += 1
                _add_outer(near, changes, row, scale, block, i, start)
        add_product(moved, changes, block, used[:count])
    for k in range(rank):
        for i in range(size):
            product[k, i] += l1 * moved[k, i]


@in_place
def _add_outer(
    near: Singles, changes: Singles, row: Floats, scale: float, block: Singles, i: int, start: int
) -> None:
    """Note predictor i's change, and pass it on to the rest of its block."""
    entries = block[i, start:]
    for k in range(len(row)):
        changes[k, np.uintp(i)] = change = np.float32(scale * row[k])
        target = near[k]
        for j in range(near.shape[1]):
            target[j] += change * entries[j]


@in_place
def _sweep_factors(
    weights: Floats,
    gradient: Floats,
    l1: float,
    l2: float,
    hessian: Hessian,
    fitted: Floats,
    scores: Floats,
    row: Floats,
) -> None:
    """Keep the change in the fitted values, and in each group's scores, up to date."""
    terms, design, basis, rank = hessian.terms, hessian.matrix, hessian.basis, len(row)
    for i in range(len(design)):
        first = int(terms[GROUP, i]) * rank if basis.size else 0
        for k in range(rank):
            row[k] = gradient[k, i] - dot_rows(fitted, k, design, i)
            if basis.size:
                row[k] -= terms[WEIGHT, i] * dot_rows(scores, first + k, basis, i)
        if _update(weights, np.uintp(i), row, terms[DIAGONAL, i], l1, l2):  # type: ignore[arg-type]
            for k in range(rank):
                add_row(fitted, k, design, i, row[k])
                if basis.size:
                    add_row(scores, first + k, basis, i, row[k])
