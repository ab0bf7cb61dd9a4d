"""What the built-in generators share: a sparse B of low rank, its errors, and gaps in Y."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats


class Errors(NamedTuple):
    """The law of the errors, and of the gaps."""

    snr: float  # the signal's total variance over the errors'
    rho: float  # between neighbouring responses
    df: float | None  # of a multivariate t; None for the normal law
    missing: float  # the share of the responses that is removed at random
    sd: float | None = None  # of each error, in place of ``snr``

    def responses(self, signal: Floats, variance: float, rng: np.random.Generator) -> Floats:
        """Add errors to an (n, q) signal, whose total variance in the population is given."""
        n, q = signal.shape
        errors = autoregressive(rng.standard_normal((n, q)), self.rho)
        if self.df is not None:
            errors *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (n, 1)))
        Y = signal + self.deviation(variance, q) * errors
        Y[rng.random((n, q)) < self.missing] = np.nan
        return np.asarray(Y)

    def deviation(self, variance: float, q: int) -> float:
        return float(np.sqrt(variance / (q * self.snr))) if self.sd is None else self.sd


def autoregressive(noise: Floats, rho: float) -> Floats:
    """Give rows of independent unit noise the correlation rho^|i-j| between columns."""
    columns = noise.T.copy()
    for j in range(1, len(columns)):
        columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    return columns.T.copy()


def unit_rows(count: int, rank: int, rng: np.random.Generator) -> Floats:
    """Return rows that point in random directions, so that each active predictor counts alike."""
    rows = rng.standard_normal((count, rank))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def orthonormal(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """QR of a Gaussian matrix, made unique by a positive diagonal in R."""
    orthogonal, triangular = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(orthogonal * np.sign(triangular.diagonal()))
