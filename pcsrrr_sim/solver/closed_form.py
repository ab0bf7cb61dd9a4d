"""Without the group lasso, at λα = 0, the global optimum has a closed form."""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.solver.kernels.products import Hessian
from pcsrrr_sim.solver.quadratic import Mixed, block, product

RidgeWeights = Floats | float  # its weight, which may differ between predictors

MAX_FORMED = 500  # predictors; a larger factored Hessian is solved by conjugate gradients


def reduced_rank_ridge(
    hessian: Hessian | Mixed, cross: Floats, ridge: RidgeWeights, rank: int
) -> Floats:
    """Return the (q, p) minimiser; the shortest one where there are many."""
    if not hessian.factored:
        coefs = solve_directly(hessian.matrix, cross, ridge)
    elif not is_solved_iteratively(hessian, cross):
        every = np.arange(cross.shape[1])
        coefs = solve_directly(block(hessian, every, every), cross, ridge)
    else:
        coefs = _solve_iteratively(hessian, cross, ridge)
    return cut_rank(coefs, cross, rank)


def is_solved_iteratively(hessian: Hessian | Mixed, cross: Floats) -> bool:
    """Say whether conjugate gradients are used, in place of forming H.

    Forming H also pays if there are as many right-hand sides as predictors.
    """
    return hessian.factored and cross.shape[1] > max(MAX_FORMED, len(cross))


def cut_rank(coefs: Floats, cross: Floats, rank: int) -> Floats:
    """Turn (..., q, p) minimisers of full rank into those of a lower one."""
    if rank >= len(cross):
        return coefs
    loadings = np.linalg.eigh(coefs @ cross.T)[1][..., -rank:]
    return np.asarray(loadings @ (loadings.swapaxes(-1, -2) @ coefs))


def gradient_size(
    coefs: Floats, hessian: Hessian | Mixed, cross: Floats, ridge: RidgeWeights, rank: int
) -> float:
    """Return the largest row norm of the gradient in C, which is zero at the optimum."""
    loadings = np.linalg.eigh(coefs @ cross.T)[1][:, -rank:]
    gradient = loadings.T @ (product(coefs, hessian) + ridge * coefs - cross)
    return float(np.linalg.norm(gradient, axis=0).max())


def solve_directly(matrix: Floats, cross: Floats, ridge: RidgeWeights) -> Floats:
    """Return ``cross @ (matrix + diag(ridge))⁻¹``, or the shortest solution if it is singular."""
    matrix = matrix.copy()
    matrix.flat[:: len(matrix) + 1] += ridge
    diagonal = matrix.diagonal()
    factor, solution, failed = lapack.dposv(matrix.T, cross.T, lower=True)
    if not failed and np.all(factor.diagonal() ** 2 > 1e-9 * diagonal):
        return np.ascontiguousarray(solution.T)
    # Judge the rank with columns on one scale, so that a small unit is not taken for zero.
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    spanned = values > 1e-12 * values[-1]
    vectors /= scale[:, None]
    coefs = (cross @ vectors[:, spanned] / values[spanned]) @ vectors[:, spanned].T
    null = np.linalg.qr(vectors[:, ~spanned])[0]
    return np.asarray((coefs - coefs @ null @ null.T) * (diagonal > 0))


def _solve_iteratively(hessian: Hessian | Mixed, cross: Floats, ridge: RidgeWeights) -> Floats:
    def times(flat: Floats) -> Floats:
        coefs = np.ascontiguousarray(flat.reshape(cross.shape))
        return (product(coefs, hessian) + ridge * coefs).ravel()

    operator = LinearOperator((cross.size, cross.size), times, dtype=float)
    return np.asarray(cg(operator, cross.ravel(), rtol=1e-12, maxiter=2000)[0]).reshape(cross.shape)
