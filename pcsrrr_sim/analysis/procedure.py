"""The whole procedure applied to some rows, and the adjusted data that every summary takes."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.model_selection import KFold

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.common.messages import InputWarning
from pcsrrr_sim.models.checking import forward_folds, shuffled_folds
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.data.dataset import Dataset, Split, splits_of
from pcsrrr_sim.solver.data.moments import Centring, Nuisance, regression


@dataclass(frozen=True)
class Procedure:
    """An estimator that is not fitted, with the X and Y to fit it to. Covariates end X."""

    estimator: Tuned
    X: Floats
    Y: Floats
    subjects: Ints | None
    folds: int
    seed: int
    weights: Floats | None = None
    times: Ints | None = None
    is_series: bool = False  # the subjects are then its stretches, in their order

    @property
    def p(self) -> int:
        """The number of predictors."""
        return int(self.X.shape[1]) - len(self.estimator.unpenalized or ())

    @property
    def covariates(self) -> Floats | None:
        return self.X[:, self.p :] if self.estimator.unpenalized else None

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
        if self.times is not None:
            return forward_folds(self.times[rows], self.folds)
        if self.is_series:
            return _blocks(self.units[rows], self.folds)
        if self.subjects is None:
            return list(KFold(self.folds, shuffle=True, random_state=self.seed).split(rows))
        rng = np.random.default_rng(self.seed)
        return shuffled_folds(len(rows), self.folds, rng, self.subjects[rows])

    def outer_splits(self, folds: int) -> list[Split]:
        """Return the folds in which the procedure itself is tested."""
        if self.times is not None:
            return forward_folds(self.times, folds)
        if self.is_series:
            return _blocks(self.units, folds)
        rng = np.random.default_rng([self.seed, 1])
        return shuffled_folds(len(self.Y), folds, rng, self.subjects)

    def last_values(self, matrix: Floats) -> Floats:
        """Return each row's mean at the last earlier time: within its subject, if there are any.

        With no column of times, that is the row before.
        """
        if self.times is None:
            return np.vstack([np.full_like(matrix[:1], np.nan), matrix[:-1]])
        series = np.zeros(len(matrix), int) if self.subjects is None else self.subjects
        means = pd.DataFrame(matrix).groupby([series, self.times]).mean()
        earlier = means.groupby(level=0).ffill().groupby(level=0).shift()
        return np.asarray(earlier.reindex(pd.MultiIndex.from_arrays([series, self.times])))

    def changes(self, matrix: Floats, rows: Ints) -> Floats:
        """Return a matrix of some rows, less its last values."""
        whole = np.full((len(self.X), matrix.shape[1]), np.nan)
        whole[rows] = matrix
        return np.asarray(matrix - self.last_values(whole)[rows])

    def averaged(self) -> "Procedure":
        """Return the procedure on independent rows: the mean of each unit's."""

        def means(matrix: Floats) -> Floats:
            return np.array(pd.DataFrame(matrix).groupby(self.units).mean(), order="C")

        weights = None if self.weights is None else means(self.weights)[:, 0]
        return replace(self, X=means(self.X), Y=means(self.Y), weights=weights, subjects=None)

    def without_predictors(self, splits: list[Split]) -> Dataset:
        """Return the data for the model that has the intercept and the covariates alone."""
        nothing = np.zeros((len(self.Y), 1))
        return Dataset(nothing, self.Y, splits, True, self.covariates, self.weights)

    def fit(self, rows: Ints, **changes: Any) -> Tuned:
        """Tune and fit on some rows, perhaps with other parameters."""
        estimator: Tuned = clone(self.estimator).set_params(cv=self.splits(rows), **changes)
        X, Y = (self.X, self.Y) if len(rows) == len(self.X) else (self.X[rows], self.Y[rows])
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the caller says it
            warnings.simplefilter("always", InputWarning)
            return estimator.fit(X, Y, sample_weight=self.weights_of(rows))

    def held_out_rows(self, split: Split) -> Floats:
        """Return a split's held-out rows of X. A level that its training rows lack gets the mean.

        Without this, such a level would be taken for whichever one the coding leaves out.
        """
        train, test = split
        rows, nuisance = self.X[test], self.without_predictors([]).nuisance
        if nuisance.covariates is not None:
            weights = self.observed[train].max(axis=1)
            mean = np.average(nuisance.covariates[train], axis=0, weights=weights)
            known = nuisance.covariates[train][weights > 0]
            z = (known - mean) * (np.ptp(known, axis=0) > 0)
            rows[:, self.p :] = mean + (rows[:, self.p :] - mean) @ (
                regression(z, nuisance.whitening()) @ z
            )
        return rows


def _blocks(stretches: Ints, folds: int) -> list[Split]:
    """Hold out one run of consecutive stretches after another."""
    numbers = np.unique(stretches, return_inverse=True)[1]
    return splits_of(numbers * folds // (numbers.max() + 1))


@dataclass(frozen=True)
class Adjusted:
    """What the intercept and the covariates leave of some rows, as the solver has it.

    Each row is multiplied by the root of its weight, and those without weight are left out.
    """

    rows: Ints
    weights: Floats  # (n,)
    x: Floats  # (n, p): 0 where a value is imputed
    y: Floats  # (n, q): NaN where a response is missing

    @classmethod
    def of(cls, procedure: Procedure, rows: Ints | None = None) -> Self:
        weights = np.ones(len(procedure.Y)) if procedure.weights is None else procedure.weights
        rows = np.arange(len(weights)) if rows is None else rows
        rows, nuisance = rows[weights[rows] > 0], Nuisance(True, procedure.covariates, weights)
        x = Centring.learn(procedure.X[:, : procedure.p], rows, nuisance)[1]
        y = Centring.learn_observed(procedure.Y, rows, nuisance)[1]
        return cls(rows, weights[rows], x, np.where(np.isnan(procedure.Y[rows]), np.nan, y))

    @cached_property
    def x_spread(self) -> Floats:
        """Each predictor's standard deviation."""
        return np.asarray(np.sqrt(np.einsum("ij,ij->j", self.x, self.x) / self.weights.sum()))

    @cached_property
    def y_spread(self) -> Floats:
        """Each response's standard deviation, or 1 if it is constant."""
        variances = np.nansum(np.square(self.y), axis=0) / (self.weights @ ~np.isnan(self.y))
        return np.where(variances > 0, np.sqrt(variances), 1.0)

    def unweighted(self, matrix: Floats) -> Floats:
        """Take the weights out of the rows of ``x`` or ``y``."""
        return np.asarray(matrix / np.sqrt(self.weights)[:, None])

    def standardised(self, coefs: Floats) -> Floats:
        """Return (p, q) coefficients in standard deviations of the response, for one of X's."""
        return np.asarray(coefs * self.x_spread[:, None] / self.y_spread)

    def correlations(self, predictor: int) -> Floats:
        """Return the correlations of one predictor with all."""
        spreads = np.where(self.x_spread > 0, self.x_spread, np.inf)
        products = self.x[:, predictor] @ self.x / self.weights.sum()
        return np.asarray(products / spreads / spreads[predictor])


def normal_scores(matrix: Floats) -> Floats:
    """Give each column the values of a normal sample, in the same order. A missing value becomes 0.

    A test on these is not swayed by skew or by a few extreme values.
    """
    ranks = rankdata(matrix, axis=0, nan_policy="omit")
    scores = np.nan_to_num(ndtri(ranks / (np.sum(~np.isnan(matrix), axis=0) + 1)))
    centres = scores.sum(axis=0) / np.maximum(np.sum(~np.isnan(matrix), axis=0), 1)  # ties move it
    return np.where(np.isnan(matrix), 0.0, scores - centres)
