"""Means and cross-products of a set of rows, on the scale of the data."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.data.centring import Centring

MAX_SPIKES = 16
FEW_ROWS = 120  # of wide data, whose leading directions XXᵀ then gives sooner than a sketch


@dataclass(frozen=True)
class Moments:
    """Some rows of X and Y, less their intercept and covariates.

    ``gram`` is None for wide data, where XᵀX would be larger than X.
    """

    x: Centring
    y: Centring
    fit_intercept: bool
    squares: Floats  # the diagonal of XᵀX
    cross: Floats  # (q, p): YᵀX
    gram: Floats | None
    whole: "Moments | None" = None  # of which these rows are a fold
    parent: "Moments | None" = None  # the whole, if the design can be cut from its and recentred

    @property
    def rows(self) -> Ints:
        return self.x.rows

    @cached_property
    def design(self) -> Floats:
        """The centred rows of X, as (p, n)."""
        if self.parent:
            return self._recentred(self.parent.design.take(self.rows, axis=1))
        design = np.ascontiguousarray(self.x.adjusted(self.rows).T)
        design[self.x.constant] = 0.0
        return design

    @property
    def row_gram(self) -> Floats:
        """XXᵀ, which a fold cuts from the whole's."""
        if not self.parent:
            return self._own_row_gram
        part = self.parent.row_gram[self.rows].take(self.rows, axis=1)
        return self._recentred(self._recentred(part).T)

    @cached_property
    def _own_row_gram(self) -> Floats:
        return self.design.T @ self.design

    def _recentred(self, matrix: Floats) -> Floats:
        if self.fit_intercept:
            matrix -= matrix.mean(axis=1, keepdims=True)
        return matrix

    @cached_property
    def spikes(self) -> Floats:
        """The (k, p) directions in which XᵀX stands out.

        They serve only to precondition, so a rough sketch costs speed, never accuracy.
        """
        p = len(self.squares)
        root = self._sketch() if self.gram is not None or len(self.rows) > FEW_ROWS else self.design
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
        if self.gram is None:
            return np.asarray((block.T @ self.design @ self.design.T).T)
        return self.gram @ block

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


def moments_of(
    X: Floats, Y: Floats, rows: Ints, fit_intercept: bool, covariates: Floats | None, dense: bool
) -> Moments:
    """Compute the moments of some rows from those rows alone."""
    x_centring, x = Centring.learn(X, rows, fit_intercept, covariates)
    y_centring, y = Centring.learn(Y, rows, fit_intercept, covariates)
    squares, gram = np.einsum("ij,ij->j", x, x), x.T @ x if dense else None
    return Moments(x_centring, y_centring, fit_intercept, squares, y.T @ x, gram)


def fold_moments(whole: Moments, rows: Ints) -> Moments:
    """Compute a training fold's moments, by subtraction where that is quicker and safe."""
    X, Y, covariates = whole.x.matrix, whole.y.matrix, whole.x.covariates
    fit_intercept, dense = whole.fit_intercept, whole.gram is not None
    others = np.flatnonzero(np.bincount(rows, minlength=len(X)) == 0)
    if covariates is None and len(X) - len(rows) == len(others) < len(rows):
        x_out, y_out = whole.x.adjusted(others), whole.y.adjusted(others)
        x_out[:, whole.squares == 0] = 0.0
        y_centring, y = Centring.learn(Y, rows, fit_intercept, None)
        x_shift = -x_out.sum(axis=0) / len(rows) * fit_intercept
        # One more row moves the centre from the whole's mean to the fold's.
        x_out = np.vstack([x_out, np.sqrt(len(rows)) * x_shift])
        y_out = np.vstack([y_out, np.sqrt(len(rows)) * (y_centring.offset - whole.y.offset)])
        if whole.gram is None:
            gram, squares = None, whole.squares - np.einsum("ij,ij->j", x_out, x_out)
        else:
            gram = x_out.T @ x_out
            squares = np.subtract(whole.gram, gram, out=gram).diagonal().copy()
        y_squares = np.square(y).sum(axis=0)
        # Where the other rows hold nearly all the variance, the difference is rounding.
        if np.all(squares >= 0.01 * whole.squares) and np.all(
            y_squares >= 0.01 * np.square(y_out).sum(axis=0)
        ):
            cross = (whole.cross - y_out.T @ x_out) * (y_squares > 0)[:, None]
            offset, known = whole.x.offset + x_shift, squares if fit_intercept else None
            x_centring = Centring(X, rows, offset, whole.x.constant, squares=known)
            fold = Moments(x_centring, y_centring, fit_intercept, squares, cross, gram, whole)
            return fold if dense else replace(fold, parent=whole)
    return replace(moments_of(X, Y, rows, fit_intercept, covariates, dense), whole=whole)
