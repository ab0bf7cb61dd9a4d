"""Training rows as the solver sees them: centred, and perhaps standardised."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.data.missing import MissingValues
from pcsrrr_sim.solver.data.moments import Moments
from pcsrrr_sim.solver.data.sharing import Cache, T, shared
from pcsrrr_sim.solver.kernels.products import Hessian, squared_errors
from pcsrrr_sim.solver.penalty import (
    Columns,
    FactoredPenalty,
    PenaltyForm,
    components,
    dense_penalty,
    factored_penalty,
    row_penalty,
    top_eigenvalue,
)
from pcsrrr_sim.solver.quadratic import Mixed, diagonal_terms, restricted

COLUMNS_AT_ONCE = 2000  # that are scaled together, so that X is not copied whole
LEAST_SPREAD = 0.5  # of a response's in all rows: a fold with less has lost the rows that vary


class Coordinates(NamedTuple):
    """The solver's coordinates."""

    standardize: bool = False
    scale_y: bool = False
    copies: tuple[int, ...] | None = None  # the predictor behind each column, if groups overlap


class HeldOut(NamedTuple):
    """Rows on which the training data's solutions are scored, weighted and in its coordinates."""

    x: Floats  # (p, m)
    y: Floats  # (q, m), with NaN where a response is missing
    weight: float  # of the observed cells, in all
    outside: float = 0.0  # the squared error outside the span that the responses were cut to
    missing_values: MissingValues | None = None  # the training rows', which shift the intercept
    terms: Floats | None = None  # and these rows' values of what is shifted

    def errors(self, coefs: Floats, selected: Ints | None = None) -> Floats:
        """Return the mean squared error of each of (values, q, p or selected) coefficients."""
        x, y = self.x if selected is None else self.x[selected], self.y[None]
        if self.missing_values is not None and self.terms is not None:
            y = np.subtract(y, self.missing_values.shifts(coefs, selected) @ self.terms, order="C")
        return (squared_errors(np.ascontiguousarray(coefs), x, y) + self.outside) / self.weight


class TrainingData:
    """Training rows in the solver's coordinates, with what is computed from them alone."""

    def __init__(self, moments: Moments, coordinates: Coordinates) -> None:
        self.moments, self._coordinates = moments, coordinates
        self.count = len(moments.rows)
        self._scale = moments.x.deviation if coordinates.standardize else None
        self.y_scale = _response_scales(moments)[:, None] if coordinates.scale_y else 1.0
        self._copies = None if coordinates.copies is None else np.array(coordinates.copies)
        self._penalties: Cache = {}  # each of these holds the last alone
        self._hessians: Cache = {}
        self._held_out: Cache = {}
        self._cache: Cache = {}
        self.cross = self._transform(moments.cross / self.y_scale)
        self._span = None
        self._missing = np.isnan(moments.y.matrix[moments.rows]).T
        # With more responses than rows, the solution has no part outside the responses' span.
        if len(self.cross) > self.count and not np.isnan(moments.y.matrix).any():
            self._span = np.linalg.qr(moments.y.adjusted(moments.rows).T / self.y_scale)[0]
            self.cross = self._span.T @ self.cross
        self.spikes = self._transform(moments.spikes)
        self.squares = self._transform(moments.squares, power=2)
        self.gram = None if moments.gram is None else self._transform_square(moments.gram)
        self.l1_max = float(np.linalg.norm(self.cross, axis=0).max())

    def release(self) -> None:
        """Let go of the copy of X and all that holds it. It is made again when it is needed."""
        self._hessians, self._held_out = {}, {}
        for name in ("_design", "columns", "missing_values"):
            vars(self).pop(name, None)

    @cached_property
    def columns(self) -> Columns:
        wide = self.gram is None or len(self.squares) > self.count
        return Columns(self.gram, self._design if wide else None)

    @cached_property
    def missing_values(self) -> MissingValues | None:
        """The missing responses, or None if there are none."""
        if not self._missing.any():
            return None
        return MissingValues(
            self._design, self._missing, self.moments.x.nuisance, self.moments.rows
        )

    @cached_property
    def _design(self) -> Floats:
        design = self.moments.design()
        if self._scale is not None:
            design /= self._scale[:, None]
        return design if self._copies is None else design[self._copies]

    @cached_property
    def top_eigenvalue(self) -> float:
        """σ₁², the largest eigenvalue of XᵀX."""
        return top_eigenvalue(self.columns.smaller_gram(np.arange(len(self.squares)))[0])

    def on_components(self, gradient: Floats) -> tuple[Floats, Floats]:
        """Express an (m, p) gradient in the r principal components of X's standardised columns.

        Return their (r,) eigenvalues, decreasing, and the (m, r) gradient. Scaling makes no
        difference to them, so all scalings of these rows share one decomposition.
        """
        norms = np.sqrt(np.where(self.squares > 0, self.squares, 1.0))
        design = self.columns.design
        key = "spectrum", self._coordinates.copies
        values, vectors = shared(self.moments.cache, key, lambda: self._spectrum(norms))
        if design is None:
            return values, (gradient / norms) @ vectors
        return values, (gradient / norms**2) @ design @ vectors / np.sqrt(values)

    def _spectrum(self, norms: Floats) -> tuple[Floats, Floats]:
        design = self.columns.design
        if design is None:
            assert self.gram is not None
            return components(self.gram / norms / norms[:, None], None)
        count = -(-len(design) // COLUMNS_AT_ONCE)
        parts = zip(np.array_split(design, count), np.array_split(norms, count), strict=True)
        gram = sum(unit.T @ unit for unit in (part / each[:, None] for part, each in parts))
        return components(np.asarray(gram), None)

    @cached_property
    def total_squares(self) -> float:
        """‖Y‖², once the intercept and covariates are taken out."""
        y = self.moments.y.adjusted(self.moments.rows).T / self.y_scale
        return float(np.nansum(np.square(y)))

    @property
    def degrees_of_freedom(self) -> int:
        """The rows, less one for the intercept and one for each covariate."""
        fit_intercept, covariates, _ = self.moments.x.nuisance
        return self.count - int(fit_intercept) - (0 if covariates is None else covariates.shape[1])

    def held_out(self, rows: Ints) -> HeldOut:
        """Return other rows of X and Y in these coordinates. The last are kept, for all models."""
        return _last(self._held_out, rows.tobytes(), lambda: self._in_coordinates(rows))

    def _in_coordinates(self, rows: Ints) -> HeldOut:
        x = self._transform(self.moments.x.adjusted(rows).T, axis=0)
        y = np.ascontiguousarray(self.moments.y.adjusted(rows).T / self.y_scale)
        missing, nuisance = np.isnan(y), self.moments.x.nuisance
        weights = np.ones(len(rows)) if nuisance.weights is None else nuisance.weights[rows]
        weight = float(np.sum(~missing @ weights))
        if self._span is not None:
            inside = self._span.T @ y
            return HeldOut(x, inside, weight, np.square(y - self._span @ inside).sum())
        terms = None if self.missing_values is None else self.missing_values.terms(rows)
        return HeldOut(x, y, weight, 0.0, self.missing_values, terms)

    def hessian(self, theta: float, form: PenaltyForm) -> Hessian | Mixed:
        """Return XᵀX + θA. The last is kept, since ranks and values of α share it."""
        return _last(self._hessians, (theta, form), lambda: self._hessian(theta, form))

    def _hessian(self, theta: float, form: PenaltyForm) -> Hessian | Mixed:
        spikes = self.spikes * np.sqrt(max(1.0 - theta, 0.0))  # A takes θ of each spike away
        if self.gram is not None:
            dense = self.gram
            if theta:
                dense = theta * self._penalty(form)  # type: ignore[assignment, operator]
                dense += self.gram
            return Hessian(diagonal_terms(dense.diagonal(), spikes), spikes, dense)
        design = self.columns.design
        assert design is not None
        if not theta:
            return Hessian(diagonal_terms(self.squares, spikes), spikes, design, True)
        of_rows = shared(self._cache, "rows", self._row_penalty) if form.is_plain else None
        if of_rows is not None:
            return Mixed(design, np.eye(self.count) + theta * of_rows, spikes)
        penalty = self._penalty(form)
        assert isinstance(penalty, FactoredPenalty)
        diagonals = diagonal_terms(self.squares + theta * penalty.diagonal, spikes)
        terms = [*diagonals, theta * penalty.shift, theta * penalty.sign, form.groups.labels]
        return Hessian(np.array(terms), spikes, design, True, penalty.basis)

    def hessians_of(
        self, some: Ints, thetas: Iterable[float], form: PenaltyForm
    ) -> Iterator[Hessian]:
        """Yield the block of XᵀX + θA that belongs to some predictors, for each θ."""
        if self.gram is None:
            yield from (restricted(self.hessian(theta, form), some) for theta in thetas)
            return
        square, penalty = np.ix_(some, some), None
        gram, spikes = self.gram[square], self.spikes[:, some]
        for theta in thetas:
            if theta and penalty is None:
                penalty = self._penalty(form)[square]  # type: ignore[index]
            dense = gram + theta * penalty if theta else gram  # type: ignore[operator]
            yield Hessian(diagonal_terms(dense.diagonal(), spikes), spikes, dense)

    def to_data_scale(self, coefs: Floats) -> tuple[Floats, Floats, Floats]:
        """Map (..., q, p) coefficients back to the units of X and Y. Copies add up.

        Return them, with the (..., q, c) slopes of the covariates and the (..., q) intercepts.
        """
        x, y = self.moments.x, self.moments.y
        shifts = (
            None
            if self.missing_values is None
            else self.missing_values.shifts(coefs) * self.y_scale
        )
        if self._copies is not None:
            firsts = np.flatnonzero(np.diff(self._copies, prepend=-1))
            coefs = np.add.reduceat(coefs, firsts, axis=-1)
        coefs = self.to_responses(coefs if self._scale is None else coefs / self._scale)
        intercepts, slopes = y.offset - coefs @ x.offset, coefs[..., :0]
        if x.slopes is not None and y.slopes is not None:
            slopes = y.slopes.T - coefs @ x.slopes.T
        if self.missing_values is not None and shifts is not None:
            slopes = slopes + shifts[..., 1:]
            intercepts = intercepts + shifts[..., 0] - shifts[..., 1:] @ self.missing_values.centre
        return coefs, slopes, intercepts

    def to_responses(self, coefs: Floats) -> Floats:
        """Map (..., q, p) coefficients back to the columns of Y alone."""
        return (coefs if self._span is None else self._span @ coefs) * self.y_scale

    def _penalty(self, form: PenaltyForm) -> Floats | FactoredPenalty:
        build = factored_penalty if self.gram is None else dense_penalty
        return _last(self._penalties, form, lambda: build(self.columns, form))

    def _row_penalty(self) -> Floats | None:
        design = self.columns.design
        assert design is not None
        return row_penalty(self.moments.row_gram if self._scale is None else design.T @ design)

    def _transform_square(self, gram: Floats) -> Floats:
        if self._scale is not None:
            gram = gram * (1 / self._scale)
            gram *= 1 / self._scale[:, None]
        return gram if self._copies is None else gram[self._copies].take(self._copies, axis=1)

    def _transform(self, array: Floats, axis: int = -1, power: int = 1) -> Floats:
        if self._scale is not None:
            factor = self._scale**-power
            array = array * (factor[:, None] if axis == 0 else factor)
        if self._copies is not None:
            array = array.take(self._copies, axis=axis)
        return np.ascontiguousarray(array)


def _last(cache: Cache, key: Hashable, compute: Callable[[], T]) -> T:
    """Return a shared value from a cache that holds only one."""
    if key not in cache:
        cache.clear()
    return shared(cache, key, compute)


def _response_scales(moments: Moments) -> Floats:
    """Return the responses' standard deviations.

    A fold takes its own, unless one would make its held-out errors swamp all other responses'.
    """
    own = moments.y.deviation
    if moments.whole is None:
        return own
    whole = moments.whole.y.deviation
    return np.where((own < LEAST_SPREAD * whole) | moments.y.constant, whole, own)
