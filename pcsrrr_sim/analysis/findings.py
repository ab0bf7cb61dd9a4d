"""What a fitted model says of the predictors and the factors, free of the data's units."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints, observed_means, observed_spreads
from pcsrrr_sim.models.tuned import Tuned

NEAR_COPY = 0.95  # the size of correlation from which the data hardly tell two predictors apart


@dataclass(frozen=True)
class Findings:
    """A model that is fitted to all rows. The first ``p`` columns of X are the predictors."""

    procedure: Procedure
    fitted: Tuned
    p: int

    @property
    def coefs(self) -> Floats:
        """The (p, q) coefficients, in the units of the data."""
        return np.asarray(self.fitted.coef_.T[: self.p])

    @cached_property
    def effects(self) -> Floats:
        """The (p, q) coefficients in standard deviations of the response, for one of X's."""
        return self._standardised(self.coefs)

    @cached_property
    def importance(self) -> Floats:
        """The norm of each predictor's effects. Every ranking and figure goes by it."""
        return np.asarray(np.linalg.norm(self.effects, axis=1))

    @cached_property
    def ranking(self) -> Ints:
        """The selected predictors, the most important first."""
        return np.argsort(-self.importance, kind="stable")[: np.count_nonzero(self.importance)]

    @cached_property
    def importance_path(self) -> Floats:
        """The (values, p) importance along the chosen model's λ, before any refit."""
        data, fitted = self.procedure, self.fitted
        with warnings.catch_warnings(action="ignore"):  # the folds' fits have told of it
            coefs = fitted.path(data.X, data.Y, fitted.lams_, sample_weight=data.weights)
        return np.array([np.linalg.norm(self._standardised(c.T[: self.p]), axis=1) for c in coefs])

    @cached_property
    def scores(self) -> Floats:
        """The (n, rank) factors."""
        return self.fitted.transform(self.procedure.X)

    @property
    def loadings(self) -> Floats:
        """(q, rank): how the responses, on the scale of the fit, follow each factor."""
        return np.asarray(self.fitted.factor_loadings_)

    @property
    def weights(self) -> Floats:
        """(p, rank): the change in each factor for one standard deviation of a predictor."""
        return np.asarray(self.fitted.factor_weights_[: self.p] * self._x_spread[:, None])

    @cached_property
    def explained(self) -> Floats:
        """The share of Y's variance, on the scale of the fit, that each factor explains here."""
        data, fitted = self.procedure, self.fitted
        scale = self._y_spread if fitted.scale_y else 1.0
        total = np.nan_to_num(data.Y - observed_means(data.Y, data.weights)) / scale
        residuals = np.nan_to_num(data.Y - fitted.predict(data.X)) / scale
        left = np.sum(data.observed * np.square(residuals))
        gains = []
        for score, loading in zip(self.scores.T, self.loadings.T, strict=True):
            without = residuals + np.outer(score, loading)
            gains.append(np.sum(data.observed * np.square(without)) - left)
        return np.asarray(np.array(gains) / np.sum(data.observed * np.square(total)))

    def near_copies(self, predictor: int) -> Ints:
        """Return the other predictors that are nearly the same as one, the closest first."""
        sizes = np.abs(self._unit_columns[:, predictor] @ self._unit_columns)
        sizes[predictor] = 0.0
        found = np.flatnonzero(sizes >= NEAR_COPY)
        return np.asarray(found[np.argsort(-sizes[found], kind="stable")])

    def _standardised(self, coefs: Floats) -> Floats:
        return np.asarray(coefs * self._x_spread[:, None] / self._y_spread)

    @cached_property
    def _x_spread(self) -> Floats:
        return observed_spreads(self.procedure.X[:, : self.p], self.procedure.weights)

    @cached_property
    def _y_spread(self) -> Floats:
        spread = observed_spreads(self.procedure.Y, self.procedure.weights)
        return np.where(spread > 0, spread, 1.0)

    @cached_property
    def _unit_columns(self) -> Floats:
        """X's columns, centred and of length 1, so that their products are correlations."""
        centred = np.nan_to_num(self.procedure.X[:, : self.p] - self.fitted.x_mean_[: self.p])
        if self.procedure.weights is not None:
            centred *= np.sqrt(self.procedure.weights)[:, None]
        centred /= np.where(self._x_spread > 0, np.linalg.norm(centred, axis=0), np.inf)
        return np.asarray(centred)
