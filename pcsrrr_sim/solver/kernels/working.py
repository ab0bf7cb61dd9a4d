"""H on a working set, in single precision: formed, or as factors where those are smaller.

Its predictors are cut into blocks of neighbours. A sweep passes their changes on a block at a
time, and the preconditioner inverts each block, since neighbours are often near copies.
"""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import above, column_dots, inner, largest, put, take_columns
from pcsrrr_sim.solver.kernels.compiling import compiled, in_place, inlined
from pcsrrr_sim.solver.kernels.products import (
    DIAGONAL,
    GROUP,
    SHIFT,
    WEIGHT,
    Hessian,
    add_product,
    single_block,
)

NARROW, WIDE = 16, 32  # predictors in a block
LARGE = 512  # a formed working set with more predictors has wide blocks, as a factored one has


class Working(NamedTuple):
    """The Hessian of a working set, in single precision.

    Times ``unit``, H is ``single`` if that is formed, or else single·panels + diag(SHIFT).

    The columns of the factors are X's, which all predictors share, and then those of a group's
    basis, which only its members share. A group's members are neighbours, and no block spans two.
    """

    terms: Floats
    spikes: Floats
    unit: float
    starts: Ints  # of the blocks, and then the end of the last
    near: Singles  # (a, block): each predictor's entries of H within its block
    single: Singles  # (a, a or more) or, if factored, (a, columns)
    panels: Singles  # (blocks, columns, block): transposed, and with the weights; empty if formed
    shared: int  # X's columns


@compiled
def working_hessian(hessian: Hessian, keep: Ints) -> Working:
    """Return the Hessian of the predictors in ``keep``, to seven digits."""
    terms, spikes = take_columns(hessian.terms, keep), take_columns(hessian.spikes, keep)
    unit, shared = largest(terms[DIAGONAL]), hessian.matrix.shape[1]
    width = WIDE if hessian.factored or len(keep) > LARGE else NARROW
    starts, near = _block_starts(terms, width), np.zeros((len(keep), width), np.float32)
    if hessian.factored:
        single = np.empty((len(keep), shared + hessian.basis.shape[1]), np.float32)
        panels = np.zeros((len(starts) - 1, single.shape[1], width), np.float32)
    else:
        single = single_block(hessian.matrix, keep, 1.0 / unit)
        panels = np.empty((0, 0, 0), np.float32)
    working = Working(terms, spikes, unit, starts, near, single, panels, shared)
    if hessian.factored:
        _put_factors(working, hessian, keep, np.arange(single.shape[1]))
    else:
        _put_near(working)
    return working


@compiled
def multiply_working(coefs: Floats, working: Working) -> Floats:
    """Return ``coefs @ H``, to about seven digits."""
    rank, size = coefs.shape
    scale = np.sqrt(inner(coefs, coefs)) or 1.0  # keeps single precision within its range
    scaled = np.empty((rank, size), np.float32)
    for k in range(rank):
        for i in range(size):
            scaled[k, i] = coefs[k, i] / scale
    used = above(column_dots(coefs, coefs), 0.0)
    if working.panels.size:
        image = _through_factors(scaled, used, working)
    else:
        image = np.zeros((rank, working.single.shape[1]), np.float32)
        add_product(image, scaled, working.single, used)
    product = np.empty((rank, size))
    for k in range(rank):
        for i in range(size):
            product[k, i] = working.unit * scale * image[k, i]
    return product


@in_place
def begins_group(working: Working, block: int) -> bool:
    """Say whether a block is the first of its group."""
    terms, start = working.terms, working.starts[block]
    return block == 0 or (len(terms) > GROUP and terms[GROUP, start] != terms[GROUP, start - 1])


@in_place
def clear(matrix: Singles, first: int) -> None:
    """Set a matrix to zero from some column on."""
    for k in range(matrix.shape[0]):
        row = matrix[k, first:]
        for j in range(len(row)):
            row[j] = 0.0


@inlined
def _through_factors(coefs: Singles, used: Ints, working: Working) -> Singles:
    """Sum each group's scores, and then take all of X's and a group's own back to its blocks."""
    (rank, size), starts, shared = coefs.shape, working.starts, working.shared
    blocks, columns, width = working.panels.shape
    firsts = np.empty(blocks + 1, np.int64)  # each group's first block
    groups = 0
    for block in range(blocks):
        firsts[groups] = block
        groups += begins_group(working, block)
    firsts[groups] = blocks
    scores = np.zeros((rank, columns), np.float32)
    own = np.empty((groups, rank, columns - shared), np.float32)
    done = 0
    for group in range(groups):
        end = done
        while end < len(used) and used[end] < starts[firsts[group + 1]]:
            end += 1
        clear(scores, shared)
        add_product(scores, coefs, working.single, used[done:end])
        put(own[group], scores[:, shared:])
        done = end
    image, part = np.empty((rank, size), np.float32), np.empty((rank, width), np.float32)
    counting = np.arange(columns)
    for group in range(groups):
        put(scores[:, shared:], own[group])
        for block in range(firsts[group], firsts[group + 1]):
            clear(part, 0)
            add_product(part, scores, working.panels[block], counting)
            for k in range(rank):
                target, source = image[k, starts[block] : starts[block + 1]], part[k]
                for j in range(len(target)):
                    target[j] = source[j]
    if len(working.terms) > GROUP:
        for k in range(rank):
            for i in range(size):
                image[k, i] += working.terms[SHIFT, i] / working.unit * coefs[k, i]
    return image


@inlined
def _block_starts(terms: Floats, width: int) -> Ints:
    size = terms.shape[1]
    starts, count = np.zeros(size + 1, np.int64), 0
    for i in range(1, size):
        is_new_group = len(terms) > GROUP and terms[GROUP, i] != terms[GROUP, i - 1]
        if is_new_group or i - starts[count] == width:
            count += 1
            starts[count] = i
    starts[count + 1] = size
    return starts[: count + 2]


@in_place
def _put_near(working: Working) -> None:
    for block in range(len(working.starts) - 1):
        start, stop = working.starts[block], working.starts[block + 1]
        for i in range(start, stop):
            target, source = working.near[i], working.single[i, start:stop]
            for j in range(len(source)):
                target[j] = source[j]


@in_place
def _put_factors(working: Working, hessian: Hessian, keep: Ints, counting: Ints) -> None:
    factor, shared, terms = 1.0 / np.sqrt(working.unit), working.shared, working.terms
    for block in range(len(working.panels)):
        start, stop, panel = working.starts[block], working.starts[block + 1], working.panels[block]
        for i in range(start, stop):
            row, at = working.single[i], np.uintp(i - start)
            for j in range(shared):
                panel[j, at] = row[j] = factor * hessian.matrix[keep[i], j]
            for j in range(shared, len(row)):
                row[j] = factor * hessian.basis[keep[i], j - shared]
                panel[j, at] = terms[WEIGHT, i] * row[j]
        add_product(working.near[start:stop], working.single[start:stop], panel, counting)
        if len(terms) > GROUP:
            for i in range(start, stop):
                working.near[i, i - start] += terms[SHIFT, i] / working.unit
