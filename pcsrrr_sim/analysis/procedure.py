"""The whole procedure, tuning included, applied to some of the rows."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import KFold

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.splitting import shuffled_folds
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.data.dataset import Split


@dataclass(frozen=True)
class Procedure:
    """An estimator that is not fitted, with the (n, p) X and (n, q) Y to fit it to."""

    estimator: Tuned
    X: Floats
    Y: Floats
    subjects: Ints | None
    folds: int
    seed: int
    weights: Floats | None = None

    @property
    def units(self) -> Ints:
        """Number each row by what is resampled whole: its subject, or else itself."""
        return np.arange(len(self.X)) if self.subjects is None else self.subjects

    @property
    def observed(self) -> Floats:
        """The (n, q) weight of each response in the loss: its row's, or 0 if it is missing."""
        weights = np.ones(len(self.Y)) if self.weights is None else self.weights
        return np.asarray(~np.isnan(self.Y) * weights[:, None])

    def weights_of(self, rows: Ints) -> Floats | None:
        return None if self.weights is None else self.weights[rows]

    def splits(self, rows: Ints) -> list[Split]:
        """Return the tuning folds within some rows."""
        if self.subjects is None:
            return list(KFold(self.folds, shuffle=True, random_state=self.seed).split(rows))
        rng = np.random.default_rng(self.seed)
        return shuffled_folds(len(rows), self.folds, rng, self.subjects[rows])

    def fit(self, rows: Ints, **changes: Any) -> Tuned:
        """Tune and fit on some rows, perhaps with other parameters."""
        estimator: Tuned = clone(self.estimator).set_params(cv=self.splits(rows), **changes)
        X, Y = (self.X, self.Y) if len(rows) == len(self.X) else (self.X[rows], self.Y[rows])
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the caller says it
            return estimator.fit(X, Y, sample_weight=self.weights_of(rows))
