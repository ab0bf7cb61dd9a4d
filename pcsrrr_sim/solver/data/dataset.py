"""X, Y and their folds, with the work on them that methods can share."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.data.moments import Moments, Nuisance, fold_moments, moments_of
from pcsrrr_sim.solver.data.sharing import Cache, shared
from pcsrrr_sim.solver.data.training import Coordinates, TrainingData

Split = tuple[Ints, Ints]  # training rows, held-out rows

ALWAYS_DENSE = 1000  # predictors for which XᵀX is formed, however few the rows are
OFTEN_DENSE = 2000  # and for which it is formed if it is at most three times the size of X
# Training data are kept for so many folds, or for all that fit in so many bytes. Those of any
# others are built again when they are needed.
ALWAYS_KEPT, KEPT_BYTES = 10, 50e6


def splits_of(fold: Ints) -> list[Split]:
    """Hold out each fold in turn, given each row's fold."""
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]


def is_dense(n: int, p: int) -> bool:
    """Say whether the solver forms XᵀX."""
    return p <= max(ALWAYS_DENSE, n, min(3 * n, OFTEN_DENSE))


class Dataset:
    """An (n, p) X and an (n, q) Y with their splits. Y is NaN where a response is missing.

    A NaN in X stands for its column's mean, as each set of training rows has it. The final fit is
    to ``rows``, which are all of them unless some serve only for validation.

    ``covariates`` are regressed out of X and Y, within each set of training rows. A row whose
    weight is zero is left out of every set of rows, and a split that then has no held-out
    response is left out too.
    """

    def __init__(
        self,
        X: Floats,
        Y: Floats,
        splits: Sequence[Split] = (),
        fit_intercept: bool = True,
        covariates: Floats | None = None,
        weights: Floats | None = None,
        rows: Ints | None = None,
    ) -> None:
        self.X, self.Y = X, Y
        self.nuisance = Nuisance(fit_intercept, covariates, weights)
        used = np.ones(len(X), bool) if weights is None else weights > 0
        self.rows = np.flatnonzero(used) if rows is None else rows[used[rows]]
        self.observed = ~np.isnan(Y) & used[:, None]
        self.splits = [
            (train[used[train]], test[used[test]])
            for train, test in splits
            if self.observed[test].any()
        ]
        self._moments: Cache = {}
        self._kept: dict[Coordinates, Cache] = {}

    def training_data(self, coordinates: Coordinates, fold: int | None = None) -> TrainingData:
        """Return a fold's training rows or, by default, all rows."""
        dense = is_dense(len(self.X), self._width(coordinates))
        if coordinates not in self._kept:
            if not dense:  # each fold's is as large as X, so keep one set at a time
                self._kept.clear()
            self._kept[coordinates] = {}
        is_kept = fold is None or self.keeps(coordinates, fold)

        def compute() -> TrainingData:
            cache = self._moments if is_kept else dict(self._moments)
            moments = shared(cache, (dense, fold), lambda: self._compute(coordinates, dense, fold))
            return TrainingData(moments, coordinates)

        return shared(self._kept[coordinates], fold, compute) if is_kept else compute()

    @property
    def fitting_weights(self) -> Floats:
        """Each row's weight in the final fit."""
        weights = np.zeros(len(self.X))
        weights[self.rows] = (
            1.0 if self.nuisance.weights is None else self.nuisance.weights[self.rows]
        )
        return weights

    def share(self, fold: int) -> float:
        """Return the weight of a fold's training rows, as a share of all rows'."""
        total = self.nuisance.total_weight
        return total(self.splits[fold][0]) / total(self.rows)

    def keeps(self, coordinates: Coordinates, fold: int) -> bool:
        """Say whether a fold's training data stay in memory, which must not grow with the folds."""
        n, p = len(self.X), self._width(coordinates)
        return fold < max(ALWAYS_KEPT, KEPT_BYTES / (8 * p * (p if is_dense(n, p) else n)))

    @cached_property
    def is_large(self) -> bool:
        """Say whether a copy of X for each fold would take too much memory."""
        return self.X.nbytes > KEPT_BYTES and not is_dense(*self.X.shape)

    @cached_property
    def held_out_shares(self) -> Floats:
        """Each fold's share of the weight of the held-out cells, by which errors are pooled."""
        weights = self.nuisance.weights
        cells = self.observed.sum(axis=1) * (1.0 if weights is None else weights)
        totals = np.array([cells[test].sum() for _, test in self.splits])
        return np.asarray(totals / totals.sum())

    def complete_parts(self) -> Iterator[tuple[Ints, "Dataset"]]:
        """Yield the responses that are observed in the same rows, with the dataset of those rows.

        If none is missing, that is all responses and this dataset itself.
        """
        if not np.isnan(self.Y).any():
            yield np.arange(self.Y.shape[1]), self
            return
        fit_intercept, covariates, weights = self.nuisance
        patterns, pattern_of = np.unique(self.observed.T, axis=0, return_inverse=True)
        for k, seen in enumerate(patterns):
            responses = np.flatnonzero(pattern_of == k)
            kept = seen * (1.0 if weights is None else weights)
            Y = self.Y[:, responses]
            part = Dataset(self.X, Y, self.splits, fit_intercept, covariates, kept, self.rows)
            yield responses, part

    def _width(self, coordinates: Coordinates) -> int:
        return self.X.shape[1] if coordinates.copies is None else len(coordinates.copies)

    def _compute(self, coordinates: Coordinates, dense: bool, fold: int | None) -> Moments:
        if fold is not None:
            return fold_moments(self.training_data(coordinates).moments, self.splits[fold][0])
        return moments_of(self.X, self.Y, self.rows, self.nuisance, dense)
