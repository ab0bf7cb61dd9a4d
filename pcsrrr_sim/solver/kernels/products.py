"""Matrix products whose left factor has only a few rows, and H = XᵀX + θA as such an operator.

The solver spends most of its time here. BLAS first copies the large factor into panels,
which for five rows costs as much as the arithmetic, so these products read it in place.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcsrrr_sim.common.arrays import Floats, Ints, Singles
from pcsrrr_sim.solver.kernels.columns import above, add_row, column_dots, dot_rows, largest
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point, in_order, in_place

NO_MATRIX: Floats = np.empty((0, 0))
DIAGONAL, OWN, SHIFT, WEIGHT, GROUP = range(5)  # the rows of ``Hessian.terms``


@in_order
def add_product(product: NDArray[Any], left: NDArray[Any], right: NDArray[Any], used: Ints) -> None:
    """Add ``left[:, used] @ right[used]`` to ``product``, four rows of ``right`` at a time."""
    width, whole = right.shape[1], len(used) - len(used) % 4
    for at in range(0, whole, 4):
        j, j2, j3, j4 = used[at], used[at + 1], used[at + 2], used[at + 3]
        for k in range(len(left)):
            a, b, c, d = left[k, j], left[k, j2], left[k, j3], left[k, j4]
            for i in range(width):
                total = product[k, i] + a * right[j, i] + b * right[j2, i]
                product[k, i] = total + c * right[j3, i] + d * right[j4, i]
    for at in range(whole, len(used)):
        j = used[at]
        for k in range(len(left)):
            a = left[k, j]
            for i in range(width):
                product[k, i] += a * right[j, i]


@in_place
def put_dots(product: Floats, left: Floats, right: Floats) -> None:
    """Set ``product`` to ``left @ right.T``, six sums at a time.

    The two rows of ``right`` come from its two halves. A processor fetches two long runs ahead,
    but not two short neighbouring rows, which took twice as long on wide data.
    """
    half = (len(right) + 1) // 2
    for j in range(half):
        j2 = min(j + half, len(right) - 1)
        for k in range(0, len(left), 3):
            k2, k3 = min(k + 1, len(left) - 1), min(k + 2, len(left) - 1)
            a = b = c = d = e = f = 0.0
            for i in range(left.shape[1]):
                a += left[k, i] * right[j, i]
                b += left[k2, i] * right[j, i]
                c += left[k3, i] * right[j, i]
                d += left[k, i] * right[j2, i]
                e += left[k2, i] * right[j2, i]
                f += left[k3, i] * right[j2, i]
            product[k, j], product[k2, j], product[k3, j] = a, b, c
            product[k, j2], product[k2, j2], product[k3, j2] = d, e, f


@entry_point
def times(left: Floats, right: Floats) -> Floats:
    """Return ``left @ right``, reading only the rows that non-zero columns of ``left`` meet."""
    product = np.zeros((left.shape[0], right.shape[1]))
    add_product(product, left, right, above(column_dots(left, left), 0.0))
    return product


@compiled
def times_small(left: Floats, right: Floats) -> Floats:
    """Return ``left @ right`` for a ``right`` that has only a few rows too."""
    product = np.empty((len(left), right.shape[1]))
    for k in range(len(left)):
        for i in range(right.shape[1]):
            product[k, i] = left[k, 0] * right[0, i]
        for j in range(1, len(right)):
            add_row(product, k, right, j, left[k, j])
    return product


@entry_point
def times_transposed(left: Floats, right: Floats) -> Floats:
    """Return ``left @ right.T``."""
    product = np.empty((len(left), len(right)))
    put_dots(product, left, right)
    return product


@entry_point
def squared_errors(coefs: Floats, x: Floats, y: Floats) -> Floats:
    """Return each of (values, q, p) coefficients' sum of squared errors on (p, m) rows.

    ``y`` is (1 or values, q, m), with NaN where a response is missing.
    """
    totals = np.zeros(len(coefs))
    for j in range(len(coefs)):
        fitted, observed, total = times(coefs[j], x), y[j % len(y)], 0.0
        for i in range(fitted.size):
            value = observed.flat[i]
            total += (fitted.flat[i] - value) ** 2 if value == value else 0.0
        totals[j] = total
    return totals


@compiled
def single_block(matrix: Floats, keep: Ints, factor: float) -> Singles:
    """Return a scaled block in single precision, its rows padded to start on cache lines."""
    size, width = len(keep), -(-len(keep) // 16) * 16
    memory = np.empty(size * width + 16, np.float32)
    skip = (64 - np.int64(memory.ctypes.data % 64)) // 4
    block = memory[skip : skip + size * width].reshape((size, width))
    for k in range(size):
        for i in range(size, width):
            block[k, i] = 0.0
    _put_block(block, matrix, keep, factor)
    return block


@in_place
def _put_block(block: Singles, matrix: Floats, keep: Ints, factor: float) -> None:
    """Copy four rows at a time, which compilers do not turn into slow vector gathers."""
    last = len(keep) - 1
    for k in range(0, len(keep), 4):
        k2, k3, k4 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        a, b, c, d = matrix[keep[k]], matrix[keep[k2]], matrix[keep[k3]], matrix[keep[k4]]
        to_a, to_b, to_c, to_d = block[k], block[k2], block[k3], block[k4]
        for i in range(len(keep)):
            j = np.uintp(keep[i])  # unsigned: no wrap-around test
            to_a[i], to_b[i] = factor * a[j], factor * b[j]
            to_c[i], to_d[i] = factor * c[j], factor * d[j]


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
