"""X, Y and their folds, with the work on them that methods can share."""

from collections.abc import Sequence

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.data.moments import Moments, fold_moments, moments_of
from pcsrrr_sim.solver.data.sample import Coordinates, Sample

Split = tuple[Ints, Ints]  # training rows, held-out rows

ALWAYS_DENSE = 1000  # predictors for which XᵀX is formed, however few the rows are
OFTEN_DENSE = 2000  # and for which it is formed if it is at most three times the size of X
ALWAYS_KEPT = 10  # folds whose samples are kept; the rest are built again when they are needed,
KEPT_BYTES = 50e6  # unless they fit in this much


def is_dense(n: int, p: int) -> bool:
    """Say whether the solver forms XᵀX."""
    return p <= max(ALWAYS_DENSE, n, min(3 * n, OFTEN_DENSE))


class Dataset:
    """``covariates`` are regressed out of X and Y, within each set of training rows."""

    def __init__(
        self,
        X: Floats,
        Y: Floats,
        splits: Sequence[Split] = (),
        fit_intercept: bool = True,
        covariates: Floats | None = None,
    ) -> None:
        self.X, self.Y, self.splits, self.fit_intercept = X, Y, splits, fit_intercept
        self.covariates = covariates
        self._moments: dict[tuple[bool, int | None], Moments] = {}
        self._samples: dict[Coordinates, dict[int | None, Sample]] = {}

    def sample(self, coordinates: Coordinates, fold: int | None = None) -> Sample:
        """Return a fold's training rows or, by default, all rows."""
        dense = is_dense(len(self.X), self._width(coordinates))
        if coordinates not in self._samples:
            if not dense:  # each sample is as large as X, so keep one set at a time
                self._samples.clear()
            self._samples[coordinates] = {}
        sample = self._samples[coordinates].get(fold)
        if sample is None:
            moments = self._moments.get((dense, fold)) or self._compute(coordinates, dense, fold)
            sample = Sample(moments, coordinates)
            if fold is None or self.keeps(coordinates, fold):
                self._moments[dense, fold], self._samples[coordinates][fold] = moments, sample
        return sample

    def share(self, fold: int) -> float:
        """Return a fold's training rows as a share of all rows."""
        return len(self.splits[fold][0]) / len(self.X)

    def keeps(self, coordinates: Coordinates, fold: int) -> bool:
        """Say whether a fold's sample stays in memory, which must not grow with the folds."""
        n, p = len(self.X), self._width(coordinates)
        return fold < max(ALWAYS_KEPT, KEPT_BYTES / (8 * p * (p if is_dense(n, p) else n)))

    def _width(self, coordinates: Coordinates) -> int:
        return self.X.shape[1] if coordinates.copies is None else len(coordinates.copies)

    def _compute(self, coordinates: Coordinates, dense: bool, fold: int | None) -> Moments:
        if fold is not None:
            return fold_moments(self.sample(coordinates).moments, self.splits[fold][0])
        rows = np.arange(len(self.X))
        return moments_of(self.X, self.Y, rows, self.fit_intercept, self.covariates, dense)
