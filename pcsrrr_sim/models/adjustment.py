"""What the intercept and the covariates predict of X, and the latent factors of what they leave."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, fix_signs, observed_means, observed_spreads

if TYPE_CHECKING:  # predict reads this module, and needs no solver
    from pcsrrr_sim.models.partition import Partition
    from pcsrrr_sim.solver.data.dataset import Dataset
    from pcsrrr_sim.solver.data.training import TrainingData


class Adjustment(NamedTuple):
    """The regression of all p columns of X on the covariates, which are those in ``free``."""

    means: Floats  # (p,)
    free: Ints  # (c,)
    slopes: Floats  # (c, p): of each column on the covariates

    @classmethod
    def of(cls, X: Floats, partition: "Partition", training: "TrainingData") -> "Adjustment":
        dataset, kept, free = partition
        means, centring = observed_means(X, dataset.fitting_weights), training.moments.x
        slopes = np.zeros((len(free), X.shape[1]))
        if centring.slopes is not None:
            slopes[:, kept], slopes[:, free] = centring.slopes, np.eye(len(free))
            if dataset.nuisance.fit_intercept:  # missing values may be commoner in one level
                means[kept] = centring.offset + means[free] @ centring.slopes
        return cls(means, free, slopes)

    def expected(self, X: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Return what each row's covariates predict of some columns."""
        if not len(self.free):
            return self.means[some]
        shifts = X[:, self.free] - self.means[self.free]
        return np.asarray(self.means[some] + shifts @ self.slopes[:, some])

    def filled(self, X: Floats) -> Floats:
        """Return X with those predictions in its missing values."""
        missing = np.isnan(X)
        return np.where(missing, self.expected(X), X) if missing.any() else X

    def residuals(self, X: Floats, some: Ints | slice = slice(None)) -> Floats:
        """Return what is left of some columns, which is 0 in a missing value."""
        return np.nan_to_num(X[:, some] - self.expected(X, some), copy=False)

    def absorbed(self, weights: Floats) -> Floats:
        """Return (p, k) weights that give on centred X what these give on its residuals."""
        absorbed = weights.copy()
        absorbed[self.free] -= self.slopes @ weights
        return absorbed


def principal_factors(
    data: "Dataset", adjustment: Adjustment, coefs: Floats, rank: int, scale_y: bool
) -> tuple[Floats, Floats]:
    """Return the (p, rank) weights and (q, rank) loadings of (p, q) coefficients.

    The factors are the principal components of the fitted responses, on the scale on which those
    were fitted. The weights are in the units of X, and the loadings are orthonormal. A covariate's
    weights take out of the factors what it predicts of them.
    """
    row_weights = data.fitting_weights
    if scale_y:
        spread = observed_spreads(data.Y, row_weights)
        coefs = coefs / np.where(spread > 0, spread, 1.0)
    used = np.flatnonzero(coefs.any(axis=1))
    centred = adjustment.residuals(data.X, used)
    fitted = np.sqrt(row_weights)[:, None] * (centred @ coefs[used])
    axes = np.linalg.svd(fitted, full_matrices=len(fitted) < rank)[2]
    loadings = fix_signs(axes[:rank].T)
    return adjustment.absorbed(coefs @ loadings), loadings
