"""What the intercept and the covariates predict of X, as a fit has learnt it."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, observed_means
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data.sample import Sample


class Adjustment(NamedTuple):
    """It covers all p columns of X, of which those in ``free`` are the covariates."""

    means: Floats  # (p,)
    free: Ints  # (c,)
    slopes: Floats  # (c, p): of each column on the covariates

    @classmethod
    def of(cls, X: Floats, partition: Partition, sample: Sample) -> "Adjustment":
        dataset, kept, free = partition
        means, centring = observed_means(X, dataset.fitting_weights), sample.moments.x
        slopes = np.zeros((len(free), X.shape[1]))
        if centring.slopes is not None:
            slopes[:, kept], slopes[:, free] = centring.slopes, np.eye(len(free))
            if dataset.nuisance.fit_intercept:  # a column's gaps may be commoner in one level
                means[kept] = centring.offset + means[free] @ centring.slopes
        return cls(means, free, slopes)

    def expected(self, X: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Return what each row's covariates predict of some columns."""
        if not len(self.free):
            return self.means[some]
        shifts = X[:, self.free] - self.means[self.free]
        return np.asarray(self.means[some] + shifts @ self.slopes[:, some])

    def filled(self, X: Floats) -> Floats:
        """Return X with those predictions in its gaps."""
        gaps = np.isnan(X)
        return np.where(gaps, self.expected(X), X) if gaps.any() else X

    def residuals(self, X: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Return what is left of some columns, which is 0 in a gap."""
        return np.nan_to_num(X[:, some] - self.expected(X, some), copy=False)

    def absorbed(self, weights: Floats) -> Floats:
        """Return (p, k) weights that give on centred X what these give on its residuals."""
        absorbed = weights.copy()
        absorbed[self.free] -= self.slopes @ weights
        return absorbed
