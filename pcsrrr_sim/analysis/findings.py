"""What a fitted model says of the predictors and the factors, free of the data's units."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcsrrr_sim.analysis.dependence import stretches
from pcsrrr_sim.analysis.procedure import Adjusted, Procedure, normal_scores
from pcsrrr_sim.common.arrays import Floats, Ints, observed_spreads
from pcsrrr_sim.models.tuned import Tuned

FLIPS = 399  # of signs, in the test for any signal
LEVEL = 0.025  # of that test; half of the rate to hold, as covariates make it only approximate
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

    @property
    def named(self) -> Ints:
        """Those of the ranking that a report may name: all, or none if the data could be noise."""
        return self.ranking if len(self.ranking) and self.has_signal else self.ranking[:0]

    @cached_property
    def has_signal(self) -> bool:
        """Whether the strongest predictor is stronger than when whole units' signs are flipped.

        Rows in time are tested by their changes, in which unrelated series do not drift together.
        """
        procedure, adjusted = self.procedure, self.adjusted
        x, y = adjusted.unweighted(adjusted.x), adjusted.unweighted(adjusted.y)
        units = procedure.units[adjusted.rows]
        if procedure.times is not None or procedure.is_series:
            x, y = (procedure.changes(each, adjusted.rows) for each in (x, y))
            units = units if procedure.times is None else stretches(procedure.times[adjusted.rows])
        x, y = np.nan_to_num(x, copy=False), normal_scores(y)
        x /= np.where(x.any(axis=0), np.linalg.norm(x, axis=0), np.inf)

        def strongest(signs: Floats) -> float:
            return float(np.square((signs[:, None] * y).T @ x).sum(axis=0).max())

        rng = np.random.default_rng([procedure.seed, 5])
        observed, as_strong = strongest(np.ones(len(y))), 1
        for _ in range(FLIPS):
            as_strong += strongest(rng.choice([-1.0, 1.0], units.max() + 1)[units]) >= observed
            if as_strong > LEVEL * (FLIPS + 1):
                return False
        return True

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
