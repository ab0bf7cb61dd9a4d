"""Your design: a function from a random generator to one data set."""

import numpy as np


def autoregressive(
    rng: np.random.Generator, n: int, rho: float, p: int = 60, q: int = 5
) -> dict[str, np.ndarray]:
    """Predictors with correlation rho^|i-j|, of which the first ten are active."""
    lags = abs(np.subtract.outer(np.arange(p), np.arange(p)))
    rows = rng.standard_normal((2 * n, p)) @ np.linalg.cholesky(rho**lags).T
    B = np.zeros((p, q))
    B[:10] = rng.standard_normal((10, 2)) @ rng.standard_normal((2, q)) / 2
    Y = rows[:n] @ B + rng.standard_normal((n, q))
    return {"X": rows[:n], "Y": Y, "B": B, "X_test": rows[n:]}  # and "groups", if there are any
