"""Unpenalised columns: regressed out before a fit, and given their coefficients after it."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import TrainingData


class Partition(NamedTuple):
    """The columns of X, divided into penalised predictors and unpenalised covariates."""

    dataset: Dataset  # of the penalised columns, with the others as its covariates
    kept: Ints  # the positions of the penalised columns in X
    free: Ints  # and of the others

    @classmethod
    def of(cls, whole: Dataset, free: Ints) -> "Partition":
        """Take the columns ``free`` out of X."""
        X, kept = whole.X, np.delete(np.arange(whole.X.shape[1]), free)
        if not len(free):
            return cls(whole, kept, free)
        fit_intercept, _, weights = whole.nuisance
        covariates = X[:, free]
        if np.isnan(covariates).any():
            raise SettingError("unpenalized", "names a column with NaN. Covariates are not imputed")
        dataset = Dataset(
            X.take(kept, 1), whole.Y, whole.splits, fit_intercept, covariates, weights, whole.rows
        )
        return cls(dataset, kept, free)

    def on_all_columns(self, training: TrainingData, coefs: Floats) -> tuple[Floats, Floats]:
        """Return (..., q, p) coefficients and their intercepts, in the units of the data."""
        penalised, slopes, intercepts = training.to_data_scale(coefs)
        full = np.zeros((*penalised.shape[:-1], len(self.kept) + len(self.free)))
        full[..., self.kept] = penalised
        full[..., self.free] = slopes
        return full, intercepts
