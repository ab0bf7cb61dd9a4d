"""Missing responses: what a fit predicts for them, and what filling them adds to YᵀX."""

from copy import copy

import numpy as np
from scipy.linalg import block_diag

from pcsrrr_sim.common.arrays import Bools, Floats, Ints
from pcsrrr_sim.solver.data.moments import Nuisance, regression
from pcsrrr_sim.solver.kernels.products import times
from pcsrrr_sim.solver.quadratic import to_predictors


class MissingValues:
    """The missing responses of some training rows.

    All arrays are weighted, and in the training data's coordinates.

    X is centred on all rows, but a response is seen in only some, over which X's mean is not zero.
    So each response's intercept, and its slopes on the covariates, shift with the coefficients.
    """

    def __init__(self, design: Floats, missing: Bools, nuisance: Nuisance, rows: Ints) -> None:
        """Take the (p, n) ``design`` and the (q, n) ``missing`` of the n ``rows``."""
        self._design, self._nuisance = design, nuisance
        self._shape, self._cells = missing.shape, np.flatnonzero(missing)
        self.centre = np.empty(0)  # of the covariates
        if nuisance.covariates is not None:
            self.centre = nuisance.covariates[rows].mean(axis=0) * nuisance.fit_intercept
        self._terms = self.terms(rows)
        whitening = np.full((1, 1), len(rows) ** -0.5)  # the intercept's
        if nuisance.covariates is not None:
            whitening = block_diag(whitening, nuisance.whitening())
        self._projection = regression(self._terms.T, whitening).T
        # (q, terms, p): the regression of X on those terms, in each response's observed rows
        inverses = np.vstack(
            [regression(self._terms.T * ~absent[:, None], whitening) for absent in missing]
        )
        self._slopes = (inverses @ design.T).reshape(len(missing), len(self._terms), len(design))

    def terms(self, rows: Ints) -> Floats:
        """Return the intercept's column, or zeros, and the covariates, as (terms, rows)."""
        nuisance = self._nuisance
        columns = np.full((len(rows), 1), float(nuisance.fit_intercept))
        if nuisance.covariates is not None:
            columns = np.hstack([columns, nuisance.covariates[rows] - self.centre])
        return np.ascontiguousarray(nuisance.weigh(columns, rows).T)

    def shifts(self, coefs: Floats, some: Ints | None = None) -> Floats:
        """Return the (..., q, terms) shifts that go with (..., q, p or some) coefficients."""
        slopes = self._slopes if some is None else self._slopes[..., some]
        return np.asarray(-np.einsum("kcp,...kp->...kc", slopes, coefs))

    def restricted(self, some: Ints) -> "MissingValues":
        """Return the same missing values, for a fit to some of the predictors."""
        part = copy(self)
        part._design, part._slopes = self._design[some], self._slopes[..., some]  # noqa: SLF001
        return part

    def fitted(self, coefs: Floats) -> Floats:
        """Return XB in each missing cell, for (q, p) coefficients."""
        return times(np.ascontiguousarray(coefs), self._design).take(self._cells)

    def best_offsets(self, coefs: Floats) -> Floats:
        """Return what the shifts that go with these coefficients add to each missing cell."""
        return np.asarray((self.shifts(coefs) @ self._terms).take(self._cells))

    def offsets_of_filling(self, values: Floats) -> Floats:
        """Return what the intercept and covariates of the filled data add to each missing cell."""
        shifts = self._filled(values) @ self._projection
        return np.asarray((shifts @ self._terms).take(self._cells))

    def cross(self, values: Floats) -> Floats:
        """Return the (q, p) part of YᵀX that these values of the missing cells make."""
        return to_predictors(self._filled(values), self._design)

    def _filled(self, values: Floats) -> Floats:
        filled = np.zeros(self._shape[0] * self._shape[1])
        filled[self._cells] = values
        return filled.reshape(self._shape)
