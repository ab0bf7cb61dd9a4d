"""Prediction intervals from held-out residuals, as in conformal prediction."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats


class Misses(NamedTuple):
    """One response's absolute held-out residuals, increasing, with their rows' weights."""

    sizes: Floats
    weights: Floats

    @classmethod
    def of(cls, sizes: Floats, weights: Floats) -> "Misses":
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(sizes[order], kind="stable")]
        return cls(sizes[order], weights[order])

    @property
    def levels(self) -> Floats:
        """The chance that a new residual is at most each one: k/(m + 1), with equal weights.

        A new sample is drawn in proportion to the weights, and has the weight that this expects.
        """
        if not len(self.weights):
            return self.weights
        new = self.weights @ self.weights / self.weights.sum()
        return np.asarray(np.cumsum(self.weights) / (self.weights.sum() + new))

    def half_width(self, level: float) -> float:
        """It is infinite if there are too few residuals for that level."""
        position = np.searchsorted(self.levels, level - 1e-9)
        return float(np.append(self.sizes, np.inf)[position])
