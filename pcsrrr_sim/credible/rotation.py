"""Turn the rows so that the dense background, and the noise, are independent from row to row."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import orth

from pcsrrr_sim.arrays import Floats

NULL_SHARE = 1e-10  # an eigenvalue below this share of the largest is zero


@dataclass(frozen=True)
class Rotation:
    """X on its k principal axes. The other directions of the rows hold nothing but noise."""

    nuisance: Floats  # (n, c): orthonormal columns for the intercept and the covariates
    axes: Floats  # (n, k): the eigenvectors of XXᵀ/p
    values: Floats  # (k,): their eigenvalues
    x: Floats  # (k, p)

    @classmethod
    def of(cls, X: Floats, terms: Floats) -> Self:
        """Take the (n, c) ``terms`` out of X, and standardise what is left. No column may be."""
        nuisance = orth(terms / np.linalg.norm(terms, axis=0), NULL_SHARE)
        x = X - nuisance @ (nuisance.T @ X)
        n, p = x.shape
        x /= np.sqrt(np.einsum("ij,ij->j", x, x) / n)
        values, vectors = np.linalg.eigh(x @ x.T if n <= p else x.T @ x)
        spanned = values > NULL_SHARE * values[-1]
        values, vectors = values[spanned], vectors[:, spanned]
        axes = vectors if n <= p else x @ (vectors / np.sqrt(values))
        return cls(nuisance, axes, values / p, axes.T @ x)

    @property
    def rows(self) -> int:
        """The rows that the intercept and the covariates leave."""
        return len(self.axes) - int(self.nuisance.shape[1])

    def split(self, Y: Floats) -> tuple[Floats, Floats]:
        """Return Y on the axes, and the (q, q) sums of squares in the other directions."""
        y = self.axes.T @ Y
        rest = Y - self.axes @ y - self.nuisance @ (self.nuisance.T @ Y)
        return y, rest.T @ rest

    def correlations(self, some: np.ndarray) -> Floats:
        """Return those among some predictors."""
        part = self.x[:, some]
        return np.asarray(np.clip(part.T @ part / len(self.axes), -1.0, 1.0))
