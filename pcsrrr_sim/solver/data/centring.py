"""Take the intercept and any covariates out of a matrix, as learnt from some of its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats, Ints, observed_means

EXPLAINED = 1e-10  # a column that covariates leave less of than this share is nothing but them
ROUNDING_UNITS = 8  # a column that varies by no more units in the last place is constant


class Nuisance(NamedTuple):
    """What every row brings beside X and Y."""

    fit_intercept: bool = True
    covariates: Floats | None = None  # (n, c)
    weights: Floats | None = None  # (n,)

    def total_weight(self, rows: Ints) -> float:
        return float(len(rows) if self.weights is None else self.weights[rows].sum())

    def whitening(self) -> Floats:
        """Return the (c, k) map that gives the covariates orthonormal columns, over all rows."""
        assert self.covariates is not None
        z = self.covariates.copy()
        if self.fit_intercept:
            _centre(z, np.arange(len(z)), Nuisance())
        scale = np.linalg.norm(z, axis=0)  # so that a small unit is not taken for zero
        scale[scale == 0] = 1.0
        _, values, axes = np.linalg.svd(z / scale, full_matrices=False)
        spanned = values > EXPLAINED * values[0]
        return np.asarray(axes[spanned].T / values[spanned] / scale[:, None])

    def weigh(self, part: Floats, rows: Ints) -> Floats:
        """Multiply rows by the roots of their weights, in place. Sums of squares then have them."""
        if self.weights is not None:
            part *= np.sqrt(self.weights[rows])[:, None]
        return part


@dataclass(frozen=True)
class Centring:
    """The fit of ``matrix`` by ``offset + covariates @ slopes``, on ``rows``."""

    matrix: Floats
    rows: Ints
    nuisance: Nuisance
    offset: Floats
    constant: Bools  # columns of which nothing is left but rounding
    slopes: Floats | None = None
    variances: Floats | None = None  # about the mean, where they are already known
    imputes: bool = False  # whether the matrix has NaN that stands for its fitted value

    @classmethod
    def learn(cls, matrix: Floats, rows: Ints, nuisance: Nuisance) -> tuple[Self, Floats]:
        """Return the centring, and what it leaves of the rows, weighted.

        A NaN is taken as what its column's mean and the covariates predict, in these rows.
        """
        part, width, imputes = matrix[rows], matrix.shape[1], bool(np.isnan(matrix.sum()))
        if imputes:
            _fill(part, rows, nuisance)
        offset, constant = np.zeros(width), np.zeros(width, bool)
        slopes = variances = None
        if nuisance.fit_intercept:
            offset, constant = _centre(part, rows, nuisance)
        nuisance.weigh(part, rows)
        if nuisance.fit_intercept:
            variances = np.einsum("ij,ij->j", part, part) / nuisance.total_weight(rows)
        if nuisance.covariates is not None:
            z, sizes = nuisance.covariates[rows], np.linalg.norm(part, axis=0)
            z_mean = np.zeros(z.shape[1])
            if nuisance.fit_intercept:
                z_mean = _centre(z, rows, nuisance)[0]
            slopes = regression(nuisance.weigh(z, rows), nuisance.whitening()) @ part
            part -= z @ slopes
            offset = offset - z_mean @ slopes
            constant = np.linalg.norm(part, axis=0) <= EXPLAINED * sizes
            part[:, constant] = 0.0
        return cls(matrix, rows, nuisance, offset, constant, slopes, variances, imputes), part

    @classmethod
    def learn_observed(cls, matrix: Floats, rows: Ints, nuisance: Nuisance) -> tuple[Self, Floats]:
        """Learn each column from the rows in which it is not NaN. The others are left as zeros."""
        observed = ~np.isnan(matrix[rows])
        if not np.isnan(matrix).any():
            return cls.learn(matrix, rows, nuisance)
        part, columns = np.zeros(observed.shape), []
        for k, seen in enumerate(observed.T):
            column, part[seen, k : k + 1] = cls.learn(matrix[:, [k]], rows[seen], nuisance)
            columns.append(column)
        offset = np.concatenate([each.offset for each in columns])
        constant = np.concatenate([each.constant for each in columns])
        variances = np.concatenate([each.deviation**2 for each in columns])
        slopes = [each.slopes for each in columns if each.slopes is not None]
        joined = np.hstack(slopes) if slopes else None
        return cls(matrix, rows, nuisance, offset, constant, joined, variances), part

    def adjusted(self, rows: Ints) -> Floats:
        """Return what is left of some rows, weighted."""
        part = self.matrix[rows]
        part -= self.offset
        if self.nuisance.covariates is not None and self.slopes is not None:
            part -= self.nuisance.covariates[rows] @ self.slopes
        if self.imputes:
            part[np.isnan(part)] = 0.0
        return self.nuisance.weigh(part, rows)

    @cached_property
    def deviation(self) -> Floats:
        """Each column's own standard deviation, with divisor n; 1 for a constant column."""
        variances = self.variances
        if variances is None:
            about_mean = Nuisance(True, None, self.nuisance.weights)
            variances = Centring.learn(self.matrix, self.rows, about_mean)[0].variances
            assert variances is not None
        return np.where(variances > 0, np.sqrt(variances), 1.0)


def regression(z: Floats, whitening: Floats) -> Floats:
    """Return the (c, m) matrix that takes a column of m rows to its slopes on their covariates.

    The rows may lack a level. Of the slopes that fit them equally well, these make the effect
    vary least over all rows. So that level gets the mean effect, however the levels are coded.
    """
    return np.asarray(whitening @ np.linalg.pinv(z @ whitening, EXPLAINED))


def _fill(part: Floats, rows: Ints, nuisance: Nuisance) -> None:
    """Put fitted values in the missing cells. They leave no residual, so change no regression."""
    weights = np.ones(len(rows)) if nuisance.weights is None else nuisance.weights[rows]
    missing, means = np.isnan(part), observed_means(part, weights)
    np.copyto(part, means, where=missing)
    if nuisance.covariates is None:
        return
    z, whitening = nuisance.covariates[rows], nuisance.whitening()
    for j in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        seen = ~missing[:, j]
        known = z[seen]
        centre, roots = _centre(known, rows[seen], nuisance)[0], np.sqrt(weights[seen])
        inverse = regression(known * roots[:, None], whitening)
        part[~seen, j] += (z[~seen] - centre) @ (inverse @ (roots * (part[seen, j] - means[j])))


def _centre(part: Floats, rows: Ints, nuisance: Nuisance) -> tuple[Floats, Bools]:
    """Centre in place. A column that varies only by rounding becomes exactly zero."""
    weights = None if nuisance.weights is None else nuisance.weights[rows]
    mean, spread = np.average(part, axis=0, weights=weights), np.ptp(part, axis=0)
    constant = spread <= ROUNDING_UNITS * np.finfo(float).eps * np.abs(mean)
    nearly = spread <= ROUNDING_UNITS * np.finfo(np.float32).eps * np.abs(mean)
    for j in np.flatnonzero(nearly & ~constant):
        constant[j] = _is_single_precision(np.unique(part[:, j]))
    part -= mean
    part[:, constant] = 0.0
    return mean, constant


def _is_single_precision(values: Floats) -> bool:
    """Say whether values were held as float32, and perhaps printed. Whole numbers are exact."""
    singles = values.astype(np.float32)
    printed = singles.astype(str).astype(float)
    held = np.array_equal(singles, values) or np.array_equal(printed, values)
    return held and not np.array_equal(values, values.round())
