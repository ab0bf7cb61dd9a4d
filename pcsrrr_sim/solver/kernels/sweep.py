"""The paper's row update, applied to each predictor of a working set in turn."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import add_scaled, plus
from pcsrrr_sim.solver.kernels.compiling import in_place, inlined
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.kernels.products import DIAGONAL, add_product
from pcsrrr_sim.solver.kernels.working import Working, begins_group, clear, multiply_working


class Buffers(NamedTuple):
    """A sweep's working space. Changes are multiples of l1, which suits single precision."""

    changes: Singles  # (r, a)
    moved: Singles  # what they have done so far to CᵀH or, if H is factored, to the scores
    near: Singles  # (r, block): to the block's part of CᵀH
    row: Floats  # (r,)
    used: Ints  # (block,)


@inlined
def sweep(
    weights: Floats, product: Floats, target: Floats, problem: Problem, working: Working
) -> None:
    """Update Cᵀ and CᵀH in place, with D held fixed. The objective cannot rise."""
    rank, size = weights.shape
    columns, width = working.panels.shape[1], working.near.shape[1]
    gradient, counting = plus(target, product, -1.0), np.arange(columns)
    buffers = Buffers(
        np.zeros((rank, size), np.float32),
        np.zeros((rank, working.single.shape[1]), np.float32),
        np.zeros((rank, width), np.float32),
        np.empty(rank),
        np.arange(width),
    )
    before = weights.copy() if columns else weights
    for block in range(len(working.starts) - 1):
        _put_near(buffers, working, block, counting)
        count = _sweep_block(weights, gradient, problem, working, block, buffers)
        add_product(buffers.moved, buffers.changes, working.single, buffers.used[:count])
    if columns:
        add_scaled(product, multiply_working(plus(weights, before, -1.0), working), 1.0)
        return
    for k in range(rank):
        for i in range(size):
            product[k, i] += problem.l1 * buffers.moved[k, i]


@in_place
def _put_near(buffers: Buffers, working: Working, block: int, counting: Ints) -> None:
    """Find what the earlier blocks' changes have done to this block's part of CᵀH."""
    near, moved = buffers.near, buffers.moved
    if len(counting):
        if begins_group(working, block):
            clear(moved, working.shared)
        clear(near, 0)
        add_product(near, moved, working.panels[block], counting)
        return
    for k in range(len(near)):
        source = moved[k, working.starts[block] : working.starts[block + 1]]
        for j in range(len(source)):
            near[k, j] = source[j]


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
    gradient: Floats,
    problem: Problem,
    working: Working,
    block: int,
    buffers: Buffers,
) -> int:
    """Update one block's predictors in turn. Return how many changed; ``used`` lists them."""
    changes, near, row, used = buffers.changes, buffers.near, buffers.row, buffers.used
    start, stop = working.starts[block], working.starts[block + 1]
    l1, scale, count = problem.l1, working.unit / problem.l1, 0
    for i in range(np.uintp(start), np.uintp(stop)):  # unsigned: no wrap-around test
        for k in range(len(row)):
            row[k] = gradient[k, i] - l1 * near[k, i - np.uintp(start)]
        factor, diagonal = problem.factors[i], working.terms[DIAGONAL, i]
        if not _update(weights, i, row, diagonal, l1 * factor, problem.l2 * factor):
            continue
        used[count] = i
        count += 1
        entries = working.near[i]
        for k in range(len(row)):
            changes[k, i] = change = np.float32(scale * row[k])
            target = near[k]
            for j in range(len(target)):
                target[j] += change * entries[j]
    return count
