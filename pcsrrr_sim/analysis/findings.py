"""What a fitted model says of the predictors and the factors, free of the data's units."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcsrrr_sim.analysis.adjusted import Adjusted
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints, observed_spreads
from pcsrrr_sim.models.tuned import Tuned

NEAR_COPY = 0.95  # the size of correlation from which the data hardly tell two predictors apart


@dataclass(frozen=True)
class Findings:
    """A model that is fitted to all rows. What its covariates account for is in none of these."""

    procedure: Procedure
    fitted: Tuned
    adjusted: Adjusted

    @property
    def coefs(self) -> Floats:
        """The (p, q) coefficients, in the units of the data."""
        return np.asarray(self.fitted.coef_.T[: self.procedure.p])

    @cached_property
    def effects(self) -> Floats:
        """The (p, q) coefficients in standard deviations of the response, for one of X's."""
        return self.adjusted.standardised(self.coefs)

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
        effects = (self.adjusted.standardised(each.T[: data.p]) for each in coefs)
        return np.array([np.linalg.norm(each, axis=1) for each in effects])

    @cached_property
    def scores(self) -> Floats:
        """The (n, rank) factors."""
        return self.fitted.transform(self.procedure.X)

    @property
    def loadings(self) -> Floats:
        """The (q, rank) loadings: how the responses, as they were fitted, follow each factor."""
        return np.asarray(self.fitted.factor_loadings_)

    @property
    def weights(self) -> Floats:
        """The (p, rank) change in each factor for one standard deviation of a predictor."""
        weights = self.fitted.factor_weights_[: self.procedure.p]
        return np.asarray(weights * self.adjusted.x_spread[:, None])

    @cached_property
    def explained(self) -> Floats:
        """The share of Y's variance, on the scale of the fit, that each factor adds to the last."""
        data, adjusted = self.procedure, self.adjusted
        spread = observed_spreads(data.Y, data.weights) if self.fitted.scale_y else np.ones(1)
        residuals = adjusted.y / np.where(spread > 0, spread, 1.0)
        scores = self.scores[adjusted.rows] * np.sqrt(adjusted.weights)[:, None]
        left = [np.nansum(np.square(residuals))]
        for score, loading in zip(scores.T, self.loadings.T, strict=True):
            residuals = residuals - np.outer(score, loading)
            left.append(np.nansum(np.square(residuals)))
        return np.asarray(np.maximum(-np.diff(left), 0.0) / (left[0] or 1.0))

    def near_copies(self, predictor: int) -> Ints:
        """Return the other predictors that are nearly the same as one, the closest first."""
        sizes = np.abs(self.adjusted.correlations(predictor))
        sizes[predictor] = 0.0
        found = np.flatnonzero(sizes >= NEAR_COPY)
        return np.asarray(found[np.argsort(-sizes[found], kind="stable")])
