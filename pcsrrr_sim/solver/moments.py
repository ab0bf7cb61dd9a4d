"""Means and cross-products of a set of rows, on the scale of the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from pcsrrr_sim.arrays import Floats, Ints

MAX_SPIKES = 16


@dataclass(frozen=True)
class Moments:
    """The rows ``rows`` of X and Y, centred if there is an intercept.

    ``gram`` is None for wide data, where XᵀX would be larger than X.
    """

    X: Floats
    Y: Floats
    rows: Ints
    fit_intercept: bool
    x_mean: Floats
    squares: Floats  # the diagonal of XᵀX
    y_mean: Floats
    cross: Floats  # (q, p): YᵀX
    gram: Floats | None

    @cached_property
    def design(self) -> Floats:
        """The centred rows of X, as (p, n)."""
        return np.ascontiguousarray(_centre(self.X[self.rows], self.fit_intercept)[0].T)

    @cached_property
    def deviation(self) -> Floats:
        """Each column's standard deviation, with divisor n; 1 for a constant column."""
        squares = self.squares
        if not self.fit_intercept:
            squares = np.square(_centre(self.X[self.rows], True)[0]).sum(axis=0)
        return np.where(squares > 0, np.sqrt(squares / len(self.rows)), 1.0)

    @cached_property
    def spikes(self) -> Floats:
        """The (k, p) directions in which XᵀX stands out: a randomised Nyström sketch.

        They serve only to precondition, so a rough sketch costs speed, never accuracy.
        """

        def times_gram(block: Floats) -> Floats:
            return self.design @ (self.design.T @ block) if self.gram is None else self.gram @ block

        p = len(self.squares)
        probe = np.random.default_rng(0).standard_normal((p, min(p, MAX_SPIKES + 6)))
        probe = linalg.qr(times_gram(times_gram(probe)), mode="economic", check_finite=False)[0]
        image = times_gram(probe)
        core, axes = np.linalg.eigh(probe.T @ image)
        sound = core > 1e-12 * core[-1]
        if not sound.any():
            return np.zeros((1, p))
        root = image @ (axes[:, sound] / np.sqrt(core[sound]))
        values, axes = np.linalg.eigh(root.T @ root)
        bulk = values[-MAX_SPIKES - 1] if len(values) > MAX_SPIKES else 0.0
        count = min(max(int(np.sum(values > 2 * bulk)), 1), MAX_SPIKES)
        level = max(self.squares.sum() - values[-count:].sum(), 0.0) / max(p - count, 1)
        heights = np.sqrt(np.clip(1 - level / values[-count:], 0.0, 0.9999))
        return np.ascontiguousarray((root @ axes[:, -count:] * heights).T)


def moments_of(X: Floats, Y: Floats, rows: Ints, fit_intercept: bool, dense: bool) -> Moments:
    """Compute the moments of some rows from those rows alone."""
    x, x_mean = _centre(X[rows], fit_intercept)
    y, y_mean = _centre(Y[rows], fit_intercept)
    squares, gram = np.einsum("ij,ij->j", x, x), x.T @ x if dense else None
    return Moments(X, Y, rows, fit_intercept, x_mean, squares, y_mean, y.T @ x, gram)


def fold_moments(whole: Moments, rows: Ints) -> Moments:
    """Compute a training fold's moments, by subtraction where that is quicker and safe."""
    X, Y, fit_intercept = whole.X, whole.Y, whole.fit_intercept
    others = np.setdiff1d(whole.rows, rows)
    if whole.gram is not None and len(X) - len(rows) == len(others) < len(rows):
        x_out, y_out = X[others] - whole.x_mean, Y[others] - whole.y_mean
        x_out[:, whole.squares == 0] = 0.0
        y, y_mean = _centre(Y[rows], fit_intercept)
        x_shift = -x_out.sum(axis=0) / len(rows) * fit_intercept
        # One more row moves the centre from the whole's mean to the fold's.
        x_out = np.vstack([x_out, np.sqrt(len(rows)) * x_shift])
        y_out = np.vstack([y_out, np.sqrt(len(rows)) * (y_mean - whole.y_mean)])
        gram = x_out.T @ x_out
        np.subtract(whole.gram, gram, out=gram)
        squares, y_squares = np.diag(gram).copy(), np.square(y).sum(axis=0)
        # Where the other rows hold nearly all the variance, the difference is rounding.
        if np.all(squares >= 0.01 * whole.squares) and np.all(
            y_squares >= 0.01 * np.square(y_out).sum(axis=0)
        ):
            cross = (whole.cross - y_out.T @ x_out) * (y_squares > 0)[:, None]
            x_mean = whole.x_mean + x_shift
            return Moments(X, Y, rows, fit_intercept, x_mean, squares, y_mean, cross, gram)
    return moments_of(X, Y, rows, fit_intercept, dense=whole.gram is not None)


def _centre(matrix: Floats, wanted: bool) -> tuple[Floats, Floats]:
    """Centre in place. A column that varies only by rounding becomes exactly zero."""
    if not wanted:
        return matrix, np.zeros(matrix.shape[1])
    mean = matrix.mean(axis=0)
    constant = np.ptp(matrix, axis=0) <= 8 * np.finfo(float).eps * np.abs(mean)
    matrix -= mean
    matrix[:, constant] = 0.0
    return matrix, mean
