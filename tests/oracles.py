"""The problem written out plainly, sharing no code with the solver."""

import numpy as np


def make_data(seed=0, n=60, p=12, q=4, rank=2, active=5, noise=1.0):
    """Correlated columns with unequal means and scales, and a sparse signal of low rank."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.standard_normal((n, 2)) @ rng.standard_normal((2, p))
    X = X * rng.uniform(0.5, 2, p) + rng.uniform(-3, 3, p)
    B = np.zeros((p, q))
    B[:active] = rng.standard_normal((min(active, p), rank)) @ rng.standard_normal((rank, q))
    return X, X @ B + noise * rng.standard_normal((n, q)) + rng.uniform(-3, 3, q)


def centre(matrix):
    return matrix - matrix.mean(axis=0)


def lam_max(X, Y):
    return np.linalg.norm(centre(X).T @ centre(Y), axis=1).max()


def penalty_matrix(X, groups=None, null_space="free", free_components=1):
    """A, from the SVD of each group's centred columns."""
    labels = np.zeros(X.shape[1]) if groups is None else np.asarray(groups)
    A = np.zeros((X.shape[1], X.shape[1]))
    for label in set(labels.tolist()):
        columns = np.flatnonzero(labels == label)
        _, values, axes = np.linalg.svd(X[:, columns])
        values = np.append(values, np.zeros(len(columns) - len(values)))
        level = values[free_components - 1] if free_components <= len(values) else 0
        gaps = np.maximum(level**2 - values**2, 0)
        if null_space == "free":
            gaps[values <= 1e-7 * values[0]] = 0
        A[np.ix_(columns, columns)] = axes.T * gaps @ axes
    return A


class Problem:
    """An estimator's objective on some data, in the coordinates in which it is penalised."""

    def __init__(self, estimator, X, Y):
        params = estimator.get_params()
        self.scale = X.std(axis=0) if params["standardize"] else np.ones(X.shape[1])
        self.scale[np.ptp(X, axis=0) == 0] = 1
        self.X, self.Y = X / self.scale, Y
        if params["fit_intercept"]:
            self.X, self.Y = centre(self.X), centre(Y)
        alpha = params.get("alpha", 1.0)
        self.l1, l2 = params["lam"] * alpha, params["lam"] * (1 - alpha)
        factors = params["penalty_factor"]
        factors = np.ones(X.shape[1]) if factors is None else np.minimum(factors, 1e150)
        self.l1s, self.Q = self.l1 * factors, np.diag(l2 * factors)
        if params.get("theta"):
            A = penalty_matrix(
                self.X, params["groups"], params["null_space"], params["free_components"]
            )
            self.Q += params["theta"] * A

    def coefs(self, estimator):
        return estimator.coef_.T * self.scale[:, None]

    def objective(self, B):
        loss = np.sum((self.Y - self.X @ B) ** 2) + np.trace(B.T @ self.Q @ B)
        return loss / 2 + self.l1s @ np.linalg.norm(B, axis=1)

    def violations(self, estimator):
        """The largest row-wise KKT violation in C, and how far D is from the Procrustes one."""
        C, D = estimator.C_ * self.scale[:, None], estimator.D_
        gradient = self.X.T @ (self.X @ C - self.Y @ D) + self.Q @ C
        norms = np.linalg.norm(C, axis=1)
        on = norms > 0
        rows = np.maximum(np.linalg.norm(gradient, axis=1) - self.l1s, 0)
        pull = C[on] * (self.l1s[on] / norms[on])[:, None]
        rows[on] = np.linalg.norm(gradient[on] + pull, axis=1)
        M = self.Y.T @ self.X @ C
        best = np.linalg.svd(M, compute_uv=False).sum()
        return rows.max(), (best - np.trace(D.T @ M)) / (best or 1)


def algorithm_1(X, Y, A, lam, theta, D, sweeps=20_000):
    """The paper's algorithm: soft-threshold each row of C in place, then a Procrustes step."""
    H, C = X.T @ X + theta * A, np.zeros((X.shape[1], D.shape[1]))
    for _ in range(sweeps):
        before, target = C @ D.T, X.T @ Y @ D
        for i in range(len(C)):
            partial = target[i] - H[i] @ C + H[i, i] * C[i]
            C[i] = max(0, 1 - lam / np.linalg.norm(partial)) * partial / H[i, i]
        left, _, right = np.linalg.svd(Y.T @ X @ C, full_matrices=False)
        D = left @ right
        if np.abs(C @ D.T - before).max() < 1e-12:
            return C @ D.T
    raise AssertionError("Algorithm 1 did not converge")


def reduced_rank_regression(X, Y, rank, Q=0):
    """Project the (generalised ridge) solution on its fitted values' leading directions."""
    B = np.linalg.pinv(X.T @ X + Q, rcond=1e-11, hermitian=True) @ X.T @ Y
    axes = np.linalg.svd(Y.T @ X @ B)[0][:, :rank]
    return B @ axes @ axes.T


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
