"""Without the group lasso, at λα = 0, the global optimum has a closed form."""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.kernels.hessian import Hessian, as_matrix, multiply

MAX_FORMED = 500  # predictors; a larger factored Hessian is solved by conjugate gradients


def reduced_rank_ridge(hessian: Hessian, cross: Floats, ridge: float, rank: int) -> Floats:
    """Return the (q, p) minimiser; the shortest one where there are many."""
    if hessian.dense.size or cross.shape[1] <= MAX_FORMED:
        coefs = _solve_directly(as_matrix(hessian), cross, ridge)
    else:
        coefs = _solve_iteratively(hessian, cross, ridge)
    if rank >= len(cross):
        return coefs
    loadings = np.linalg.eigh(coefs @ cross.T)[1][:, -rank:]
    return np.asarray(loadings @ (loadings.T @ coefs))


def gradient_size(coefs: Floats, hessian: Hessian, cross: Floats, ridge: float, rank: int) -> float:
    """Return the largest row norm of the gradient in C, which is zero at the optimum."""
    loadings = np.linalg.eigh(coefs @ cross.T)[1][:, -rank:]
    gradient = loadings.T @ (multiply(coefs, hessian) + ridge * coefs - cross)
    return float(np.linalg.norm(gradient, axis=0).max())


def _solve_directly(matrix: Floats, cross: Floats, ridge: float) -> Floats:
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


def _solve_iteratively(hessian: Hessian, cross: Floats, ridge: float) -> Floats:
    def product(flat: Floats) -> Floats:
        coefs = np.ascontiguousarray(flat.reshape(cross.shape))
        return (multiply(coefs, hessian) + ridge * coefs).ravel()

    operator = LinearOperator((cross.size, cross.size), product, dtype=float)
    return np.asarray(cg(operator, cross.ravel(), rtol=1e-12, maxiter=2000)[0]).reshape(cross.shape)
