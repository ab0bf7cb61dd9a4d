"""The paper's Algorithm 1, as a method for a study.

The paper gives neither its start nor its number of sweeps, so both are settings here. It indexes
every row by the sweep before. Rows are updated in place instead, as otherwise it can diverge.
X and Y are used as they are given, with no centring.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CONVERGED = 1e-3  # KKT violation, as a share of λ: the default tolerance of the package's solver
NULL = 1e-6  # of σ₁: a direction with a smaller σ does not count towards a group's rank
START_SWEEPS = 200  # of SRRR, where that is the start


def algorithm1(
    X: Floats,
    Y: Floats,
    lam: float,
    theta: float,
    rank: int = 3,
    groups: Sequence[Any] | None = None,
    sweeps: int = 200,
    start: str = "zero",
    stop: str = "kkt",
    tolerance: float = 0.0,
) -> dict[str, Any]:
    """The paper's Algorithm 1, which is stopped whether or not it has converged.

    It begins at one of ``STARTS``. It ends after so many ``sweeps``, or once the measure that
    ``stop`` names, among ``MEASURES``, is below ``tolerance``.
    """
    descent = Descent(X.T @ X, penalty_matrix(X, groups), X.T @ Y, float(np.sum(Y**2)), lam, theta)
    descent.begin(*STARTS[start](descent, rank))
    while descent.sweeps < sweeps:
        descent.sweep()
        if MEASURES[stop](descent) < tolerance:
            break
    kkt = descent.kkt()
    found = {"coef": descent.coefs(), "intercept": 0, "sweeps": descent.sweeps}
    return found | {"lam": lam, "theta": theta, "kkt": kkt, "converged": kkt <= CONVERGED}


def penalty_matrix(X: Floats, groups: Sequence[Any] | None) -> Floats:
    """Return A, which has a block R·diag(σ₁² - σⱼ²)·Rᵀ for each group. Groups are labels."""
    labels = np.zeros(X.shape[1]) if groups is None else np.asarray(groups)
    A = np.zeros((X.shape[1], X.shape[1]))
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        _, sigma, Rt = np.linalg.svd(X[:, members], full_matrices=False)
        charges = np.where(sigma > NULL * sigma[0], sigma[0] ** 2 - sigma**2, 0.0)
        A[np.ix_(members, members)] = Rt.T * charges @ Rt
    return A


class Descent:
    """C and D, as Algorithm 1 moves them. The data enter by XᵀX, XᵀY and ‖Y‖² alone."""

    def __init__(
        self, gram: Floats, A: Floats, cross: Floats, total: float, lam: float, theta: float
    ) -> None:
        self.gram, self.cross, self.total, self.lam = gram, cross, total, float(lam)
        self.H = gram + theta * A

    def begin(self, C: Floats, D: Floats) -> None:
        """Start from these C and D."""
        self.Ct, self.D = C.T.copy(), D.copy()
        self.CtH = self.Ct @ self.H
        self.sweeps = 0
        self.objective = self.fall = self.step = np.inf

    def sweep(self) -> None:
        """Update every row of C in turn, and then D."""
        before = self.objective
        self.D, self.step, value = _sweep(self.H, self.cross, self.lam, self.Ct, self.CtH, self.D)
        self.objective = self.total / 2 + value
        self.fall = before - self.objective
        self.sweeps += 1

    def coefs(self) -> Floats:
        """Return the p × q coefficients, C·Dᵀ."""
        return self.Ct.T @ self.D.T

    def kkt(self) -> float:
        """Return the largest violation of a row's condition for an optimum, as a share of λ."""
        return float(_violation(self.cross, self.lam, self.Ct, self.CtH, self.D))


@numba.njit(fastmath=True)
def _sweep(
    H: Floats, cross: Floats, lam: float, Ct: Floats, CtH: Floats, D: Floats
) -> tuple[Floats, float, float]:
    """Run one sweep on Cᵀ and CᵀH in place. Return D, ‖ΔC‖, and the objective less ½‖Y‖².

    With H = XᵀX + θA, the paper's xᵢᵀQᵢ - θsᵢ is row i of XᵀYD - HC, plus Hᵢᵢ·Cᵢ.
    """
    rank, p = Ct.shape
    target, pull = cross @ D, np.empty(rank)
    squared_step = penalty = 0.0
    for i in range(p):
        size = 0.0
        for k in range(rank):
            pull[k] = target[i, k] - CtH[k, i] + H[i, i] * Ct[k, i]
            size += pull[k] ** 2
        size = np.sqrt(size)
        scale = (1 - lam / size) / H[i, i] if size > lam else 0.0
        penalty += lam * scale * size
        for k in range(rank):
            change = scale * pull[k] - Ct[k, i]
            if change != 0:
                Ct[k, i] = scale * pull[k]
                squared_step += change**2
                for j in range(p):
                    CtH[k, j] += change * H[i, j]
    U, values, Vt = np.linalg.svd((Ct @ cross).T, full_matrices=False)
    return U @ Vt, np.sqrt(squared_step), np.sum(Ct * CtH) / 2 - values.sum() + penalty


@numba.njit(fastmath=True)
def _violation(cross: Floats, lam: float, Ct: Floats, CtH: Floats, D: Floats) -> float:
    """Return the largest distance of a row's gradient from λ times its subgradient, over λ."""
    target, worst = cross @ D, 0.0
    rank, p = Ct.shape
    for i in range(p):
        length = squared_gap = 0.0
        for k in range(rank):
            length += Ct[k, i] ** 2
        for k in range(rank):
            subgradient = Ct[k, i] / np.sqrt(length) if length else 0.0
            squared_gap += ((target[i, k] - CtH[k, i]) / lam - subgradient) ** 2
        worst = max(worst, np.sqrt(squared_gap) - (0.0 if length else 1.0))
    return worst


def _zero(descent: Descent, rank: int) -> tuple[Floats, Floats]:
    """Start at C = 0, with the first columns of the identity as D."""
    p, q = descent.cross.shape
    return np.zeros((p, rank)), np.eye(q, rank)


def _leading(descent: Descent, rank: int) -> tuple[Floats, Floats]:
    """Start at C = 0, with the leading right singular vectors of XᵀY as D."""
    Vt = np.linalg.svd(descent.cross, full_matrices=False)[2]
    return np.zeros((len(descent.cross), rank)), Vt[:rank].T


def _noise(descent: Descent, rank: int) -> tuple[Floats, Floats]:
    """Start with standard normal noise as C."""
    C, D = _zero(descent, rank)
    return np.random.default_rng(0).standard_normal(C.shape), D


def _ridge(descent: Descent, rank: int) -> tuple[Floats, Floats]:
    """Start at the ridge estimate with the same λ, cut down to this rank."""
    p = len(descent.gram)
    B = np.linalg.solve(descent.gram + descent.lam * np.eye(p), descent.cross)
    D = np.linalg.svd(B, full_matrices=False)[2][:rank].T
    return B @ D, D


def _srrr(descent: Descent, rank: int) -> tuple[Floats, Floats]:
    """Start where the same algorithm ends with θ = 0."""
    srrr = Descent(descent.gram, descent.gram, descent.cross, descent.total, descent.lam, 0.0)
    srrr.begin(*_zero(srrr, rank))
    for _ in range(START_SWEEPS):
        srrr.sweep()
    return srrr.Ct.T, srrr.D


STARTS = {"zero": _zero, "leading": _leading, "noise": _noise, "ridge": _ridge, "srrr": _srrr}
MEASURES: dict[str, Callable[[Descent], float]] = {
    "kkt": Descent.kkt,
    "fall": lambda descent: descent.fall,  # of the objective, in the last sweep
    "relative fall": lambda descent: descent.fall / descent.objective,
    "step": lambda descent: descent.step,  # the Frobenius norm of the last change in C
}
