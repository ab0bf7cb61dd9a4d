"""Take the intercept and any covariates out of a matrix, as learnt from some of its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats, Ints

EXPLAINED = 1e-10  # a column that covariates leave less of than this share is nothing but them


@dataclass(frozen=True)
class Centring:
    """``matrix`` is roughly ``offset + covariates @ slopes`` on ``rows``."""

    matrix: Floats
    rows: Ints
    offset: Floats
    constant: Bools  # columns of which nothing is left but rounding
    covariates: Floats | None = None
    slopes: Floats | None = None
    squares: Floats | None = None  # about the mean, where they are already known

    @classmethod
    def learn(
        cls, matrix: Floats, rows: Ints, fit_intercept: bool, covariates: Floats | None
    ) -> tuple[Self, Floats]:
        """Return the centring, and what it leaves of the rows."""
        part, width = matrix[rows], matrix.shape[1]
        offset, constant, slopes, squares = np.zeros(width), np.zeros(width, bool), None, None
        if fit_intercept:
            offset, constant = _centre(part)
            squares = np.einsum("ij,ij->j", part, part)
        if covariates is not None:
            z, sizes = covariates[rows], np.linalg.norm(part, axis=0)
            z_mean = _centre(z)[0] if fit_intercept else np.zeros(z.shape[1])
            scale = np.linalg.norm(z, axis=0)
            scale[scale == 0] = 1.0
            slopes = np.linalg.pinv(z / scale, EXPLAINED) @ part / scale[:, None]
            part -= z @ slopes
            offset = offset - z_mean @ slopes
            constant = np.linalg.norm(part, axis=0) <= EXPLAINED * sizes
            part[:, constant] = 0.0
        return cls(matrix, rows, offset, constant, covariates, slopes, squares), part

    def adjusted(self, rows: Ints) -> Floats:
        """Return what is left of some rows."""
        part = self.matrix[rows]
        part -= self.offset
        if self.covariates is not None and self.slopes is not None:
            part -= self.covariates[rows] @ self.slopes
        return part

    @cached_property
    def deviation(self) -> Floats:
        """Each column's own standard deviation, with divisor n; 1 for a constant column."""
        squares = self.squares
        if squares is None:
            _centre(part := self.matrix[self.rows])
            squares = np.einsum("ij,ij->j", part, part)
        return np.where(squares > 0, np.sqrt(squares / len(self.rows)), 1.0)


def _centre(matrix: Floats) -> tuple[Floats, Bools]:
    """Centre in place. A column that varies only by rounding becomes exactly zero."""
    mean, spread = matrix.mean(axis=0), np.ptp(matrix, axis=0)
    constant = spread <= 8 * np.finfo(float).eps * np.abs(mean)
    for j in np.flatnonzero(~constant & (spread <= 8 * np.finfo(np.float32).eps * np.abs(mean))):
        constant[j] = _is_single_precision(np.unique(matrix[:, j]))
    matrix -= mean
    matrix[:, constant] = 0.0
    return mean, constant


def _is_single_precision(values: Floats) -> bool:
    """Were these held as float32, and perhaps printed? Whole numbers are taken as exact."""
    singles = values.astype(np.float32)
    printed = singles.astype(str).astype(float)
    held = np.array_equal(singles, values) or np.array_equal(printed, values)
    return held and not np.array_equal(values, values.round())
