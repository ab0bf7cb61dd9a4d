"""The one view of the data that every summary takes: less the covariates, and weighted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.data.centring import Centring, Nuisance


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
