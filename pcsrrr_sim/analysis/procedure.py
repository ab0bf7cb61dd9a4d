"""The whole procedure, tuning included, applied to some of the rows."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import KFold

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.splitting import shuffled_folds
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.data.dataset import Split


@dataclass(frozen=True)
class Procedure:
    estimator: Tuned  # not fitted
    X: Floats
    Y: Floats
    subjects: Ints | None
    folds: int
    seed: int

    @property
    def units(self) -> Ints:
        """Number each row by what is resampled whole: its subject, or else itself."""
        return np.arange(len(self.X)) if self.subjects is None else self.subjects

    def splits(self, rows: Ints) -> list[Split]:
        """Return the tuning folds within some rows."""
        if self.subjects is None:
            return list(KFold(self.folds, shuffle=True, random_state=self.seed).split(rows))
        rng = np.random.default_rng(self.seed)
        return shuffled_folds(len(rows), self.folds, rng, self.subjects[rows])

    def fit(self, rows: Ints, verbose: bool = False) -> Tuned:
        estimator: Tuned = clone(self.estimator).set_params(cv=self.splits(rows), verbose=verbose)
        every = len(rows) == len(self.X)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the caller says it
            return estimator.fit(*((self.X, self.Y) if every else (self.X[rows], self.Y[rows])))
