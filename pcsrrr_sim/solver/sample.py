"""Data as the solver sees it: centred, perhaps standardised, and split into folds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.moments import Moments, fold_moments, moments_of
from pcsrrr_sim.solver.penalty import (
    FactoredPenalty,
    NullSpace,
    dense_penalty,
    factored_penalty,
    top_eigenvalue,
)

Split = tuple[Ints, Ints]  # training rows, held-out rows

ALWAYS_DENSE = 1000  # predictors; beyond this, XᵀX is formed only if it is smaller than X


class Sample:
    """Training rows in the solver's coordinates, with what is computed from them alone."""

    def __init__(self, moments: Moments, standardize: bool, copies: tuple[int, ...] | None) -> None:
        self.moments = moments
        self.count = len(moments.rows)
        self._scale = moments.deviation if standardize else None
        self._copies = None if copies is None else np.array(copies)
        self._penalties: dict[tuple[Groups, NullSpace], Floats | FactoredPenalty] = {}
        self.cross = self._transform(moments.cross)
        self.spikes = self._transform(moments.spikes)
        self.squares = self._transform(moments.squares, power=2)
        self.gram = None
        if moments.gram is not None:
            self.gram = self._transform(self._transform(moments.gram, axis=0))
        self.l1_max = float(np.linalg.norm(self.cross, axis=0).max())

    @cached_property
    def design(self) -> Floats:
        """The rows of X, as (p, n)."""
        return self._transform(self.moments.design, axis=0)

    @cached_property
    def top_eigenvalue(self) -> float:
        return top_eigenvalue(self)

    def held_out(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return other rows of X and Y, as (p, m) and (q, m), in this sample's coordinates."""
        moments = self.moments
        x = self._transform((moments.X[rows] - moments.x_mean).T, axis=0)
        return x, np.ascontiguousarray((moments.Y[rows] - moments.y_mean).T)

    def hessian(self, theta: float, groups: Groups, null_space: NullSpace) -> Hessian:
        """Return XᵀX + θA."""
        spikes = self.spikes * np.sqrt(max(1.0 - theta, 0.0))  # A takes θ of each spike away

        def own(diagonal: Floats) -> Floats:
            rest = np.maximum(diagonal - np.einsum("ki,ki->i", spikes, spikes), 1e-4 * diagonal)
            return np.where(rest > 0, rest, 1.0)

        if theta == 0:
            if self.gram is None:
                return Hessian(own(self.squares), spikes, design=self.design)
            return Hessian(own(self.squares), spikes, self.gram)
        penalty = self._penalty(groups, null_space)
        if isinstance(penalty, FactoredPenalty):
            return Hessian(
                own(self.squares + theta * penalty.diagonal),
                spikes,
                design=self.design,
                basis=penalty.basis,
                shift=theta * penalty.shift,
                weight=theta * penalty.sign,
                group=penalty.group,
            )
        assert self.gram is not None
        dense = theta * penalty
        dense += self.gram
        return Hessian(own(dense.diagonal()), spikes, dense)

    def to_data_scale(self, coefs: Floats) -> Floats:
        """Map (..., p) coefficients back to the columns of X. A predictor's copies add up."""
        if self._copies is not None:
            firsts = np.flatnonzero(np.diff(self._copies, prepend=-1))
            coefs = np.add.reduceat(coefs, firsts, axis=-1)
        return coefs if self._scale is None else coefs / self._scale

    def _penalty(self, groups: Groups, null_space: NullSpace) -> Floats | FactoredPenalty:
        if (groups, null_space) not in self._penalties:
            build = factored_penalty if self.gram is None else dense_penalty
            self._penalties = {(groups, null_space): build(self, groups, null_space)}
        return self._penalties[groups, null_space]

    def _transform(self, array: Floats, axis: int = -1, power: int = 1) -> Floats:
        if self._scale is not None:
            factor = self._scale**-power
            array = array * (factor[:, None] if axis == 0 else factor)
        if self._copies is not None:
            array = array.take(self._copies, axis=axis)
        return np.ascontiguousarray(array)


class Dataset:
    """X, Y and their folds. Methods that are fitted to one dataset share its work."""

    def __init__(
        self, X: Floats, Y: Floats, splits: Sequence[Split] = (), fit_intercept: bool = True
    ) -> None:
        self.X, self.Y, self.splits, self.fit_intercept = X, Y, splits, fit_intercept
        self._moments: dict[bool, list[Moments]] = {}
        self._samples: dict[tuple[bool, tuple[int, ...] | None], list[Sample]] = {}

    def samples(self, standardize: bool, groups: Groups) -> list[Sample]:
        """Return all rows as a sample, followed by each training fold."""
        key = (standardize, groups.source if groups.overlap else None)
        if key not in self._samples:
            dense = len(groups.source) <= max(ALWAYS_DENSE, len(self.X))
            if not dense:  # each sample is as large as X, so keep one set at a time
                self._samples.clear()
            if dense not in self._moments:
                rows = np.arange(len(self.X))
                whole = moments_of(self.X, self.Y, rows, self.fit_intercept, dense)
                self._moments[dense] = [whole, *(fold_moments(whole, t) for t, _ in self.splits)]
            self._samples[key] = [Sample(moments, *key) for moments in self._moments[dense]]
        return self._samples[key]
