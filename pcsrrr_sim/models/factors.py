"""A fit's latent factors, turned so that they are uncorrelated and the largest comes first."""

import numpy as np

from pcsrrr_sim.arrays import Floats, fix_signs, observed_spreads
from pcsrrr_sim.models.adjustment import Adjustment
from pcsrrr_sim.solver.data.dataset import Dataset


def principal_factors(
    data: Dataset, adjustment: Adjustment, coefs: Floats, rank: int, scale_y: bool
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
