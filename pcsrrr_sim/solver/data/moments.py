"""Means and cross-products of some rows, and the centring that is learnt from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from pcsrrr_sim.common.arrays import Bools, Floats, Ints, observed_means
from pcsrrr_sim.solver.data.sharing import Cache, shared

EXPLAINED = 1e-10  # a column that covariates leave less of than this share is nothing but them
ROUNDING_UNITS = 8  # a column that varies by no more units in the last place is constant
MAX_SPIKES = 16  # leading directions of XᵀX that the preconditioner knows
LEAST_LEFT = 0.01  # of a column's variance, below which a fold's is not found by subtraction
ROWS_AT_ONCE = 64  # that are centred together, which keeps them in the processor's cache
FEW_ROWS = 120  # of wide data, whose leading directions XXᵀ then gives sooner than a sketch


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


@dataclass(frozen=True)
class Moments:
    """Some rows of X and Y, less their intercept and covariates.

    Rows are weighted, and a missing response counts as zero in ``cross``.
    ``gram`` is None for wide data, where XᵀX would be larger than X.
    """

    x: Centring
    y: Centring
    squares: Floats  # the diagonal of XᵀX
    cross: Floats  # (q, p): YᵀX
    gram: Floats | None
    whole: "Moments | None" = None  # of which these rows are a fold
    parent: "Moments | None" = None  # the whole, if XXᵀ can be cut from its and recentred
    cache: Cache = field(default_factory=dict)

    @property
    def rows(self) -> Ints:
        return self.x.rows

    def design(self) -> Floats:
        """Return the centred rows of X as a new (p, n) array. Only training data keep one."""
        design = np.empty((len(self.squares), len(self.rows)))
        for start in range(0, len(self.rows), ROWS_AT_ONCE):
            some = slice(start, start + ROWS_AT_ONCE)
            design[:, some] = self.x.adjusted(self.rows[some]).T
        design[self.x.constant] = 0.0
        return design

    @property
    def row_gram(self) -> Floats:
        """XXᵀ, which a fold cuts from the whole's."""
        if not self.parent:
            return shared(self.cache, "row gram", self._own_row_gram)
        part = self.parent.row_gram[self.rows].take(self.rows, axis=1)
        return self._recentred(self._recentred(part).T)

    def _own_row_gram(self) -> Floats:
        design = self.design()
        return design.T @ design

    def _recentred(self, matrix: Floats) -> Floats:
        if self.x.nuisance.fit_intercept:
            matrix -= matrix.mean(axis=1, keepdims=True)
        return matrix

    @property
    def spikes(self) -> Floats:
        """The (k, p) directions in which XᵀX stands out.

        They serve only to precondition, so a rough sketch costs speed, never accuracy.
        """
        return shared(self.cache, "spikes", self._spikes)

    def _spikes(self) -> Floats:
        p = len(self.squares)
        is_small = self.gram is None and len(self.rows) <= FEW_ROWS
        root = self.design() if is_small else self._sketch()
        values, axes = np.linalg.eigh(root.T @ root)
        if not values.any():
            return np.zeros((1, p))
        bulk = max(values[-MAX_SPIKES - 1] if len(values) > MAX_SPIKES else 0.0, 1e-12 * values[-1])
        count = min(max(int(np.sum(values > 2 * bulk)), 1), MAX_SPIKES)
        level = max(self.squares.sum() - values[-count:].sum(), 0.0) / max(p - count, 1)
        heights = np.sqrt(np.clip(1 - level / values[-count:], 0.0, 0.9999))
        return np.ascontiguousarray((axes[:, -count:] * heights).T @ root.T)

    @cached_property
    def probe(self) -> Floats:
        """Orthonormal columns that roughly span XᵀX's leading directions."""
        probe = self._times_gram(self._times_gram(_noise(len(self.squares))))
        return np.asarray(linalg.qr(probe, mode="economic", check_finite=False)[0])

    def _times_gram(self, block: Floats) -> Floats:
        if self.gram is not None:
            return self.gram @ block
        block, image = block * ~self.x.constant[:, None], np.zeros(block.T.shape)
        for start in range(0, len(self.rows), ROWS_AT_ONCE):
            rows = self.x.adjusted(self.rows[start : start + ROWS_AT_ONCE])
            image += (rows @ block).T @ rows
        return np.asarray((image * ~self.x.constant).T)

    def _sketch(self) -> Floats:
        """Return a thin R for which R·Rᵀ is nearly XᵀX's leading part: Nyström's, randomised."""
        probe = (self.whole or self).probe
        image = self._times_gram(probe)
        core, axes = np.linalg.eigh(probe.T @ image)
        sound = core > 1e-12 * core[-1]
        return np.asarray(image @ (axes[:, sound] / np.sqrt(core[sound])))


@lru_cache(1)
def _noise(p: int) -> Floats:
    return np.random.default_rng(0).standard_normal((p, min(p, MAX_SPIKES + 6)))


def moments_of(X: Floats, Y: Floats, rows: Ints, nuisance: Nuisance, dense: bool) -> Moments:
    """Compute the moments of some rows from those rows alone."""
    x_centring, x = Centring.learn(X, rows, nuisance)
    y_centring, y = Centring.learn_observed(Y, rows, nuisance)
    gram = x.T @ x if dense else None
    return Moments(x_centring, y_centring, np.einsum("ij,ij->j", x, x), y.T @ x, gram)


def fold_moments(whole: Moments, rows: Ints) -> Moments:
    """Compute a training fold's moments, by subtraction where that is quicker and safe."""
    X, Y, nuisance = whole.x.matrix, whole.y.matrix, whole.x.nuisance
    if np.array_equal(rows, whole.rows):  # the rows that are held out are further ones
        return whole
    others = np.flatnonzero(np.bincount(rows, minlength=len(X)) == 0)
    is_complete = not whole.x.imputes and not np.isnan(Y).any() and len(whole.rows) == len(X)
    is_plain = is_complete and nuisance.covariates is None and nuisance.weights is None
    if is_plain and len(X) - len(rows) == len(others) < len(rows):
        fold = _by_subtraction(whole, rows, others)
        if fold is not None:
            return fold
    return replace(moments_of(X, Y, rows, nuisance, whole.gram is not None), whole=whole)


def _by_subtraction(whole: Moments, rows: Ints, others: Ints) -> Moments | None:
    """Return None where the other rows hold nearly all the variance, so that rounding is left."""
    nuisance = whole.x.nuisance
    x_out, y_out = whole.x.adjusted(others), whole.y.adjusted(others)
    x_out[:, whole.squares == 0] = 0.0
    y_centring, y = Centring.learn(whole.y.matrix, rows, nuisance)
    x_shift = -x_out.sum(axis=0) / len(rows) if nuisance.fit_intercept else np.zeros(x_out.shape[1])
    # One more row moves the centre from the whole's mean to the fold's.
    x_out = np.vstack([x_out, np.sqrt(len(rows)) * x_shift])
    y_out = np.vstack([y_out, np.sqrt(len(rows)) * (y_centring.offset - whole.y.offset)])
    if whole.gram is None:
        gram, squares = None, whole.squares - np.einsum("ij,ij->j", x_out, x_out)
    else:
        gram = x_out.T @ x_out
        squares = np.subtract(whole.gram, gram, out=gram).diagonal().copy()
    y_squares = np.square(y).sum(axis=0)
    if np.any(squares < LEAST_LEFT * whole.squares):
        return None
    if np.any(y_squares < LEAST_LEFT * np.square(y_out).sum(axis=0)):
        return None
    cross = (whole.cross - y_out.T @ x_out) * (y_squares > 0)[:, None]
    variances = squares / len(rows) if nuisance.fit_intercept else None
    offset = whole.x.offset + x_shift
    x_centring = Centring(whole.x.matrix, rows, nuisance, offset, whole.x.constant, None, variances)
    parent = whole if gram is None else None
    return Moments(x_centring, y_centring, squares, cross, gram, whole, parent)
