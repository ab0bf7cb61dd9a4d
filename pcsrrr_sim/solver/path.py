"""Warm-started solutions along λ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Bools, Floats, Ints, column_norms
from pcsrrr_sim.solver.closed_form import gradient_size, reduced_rank_ridge
from pcsrrr_sim.solver.continuation import Continuation, WarmStart, new_schedule
from pcsrrr_sim.solver.data.training import Coordinates, TrainingData
from pcsrrr_sim.solver.filling import Filling, Solved
from pcsrrr_sim.solver.kernels.continuation import LAST, Limits, Schedule
from pcsrrr_sim.solver.kernels.products import Hessian
from pcsrrr_sim.solver.penalty import Groups, NullSpace, PenaltyForm
from pcsrrr_sim.solver.quadratic import gradient, restricted
from pcsrrr_sim.solver.screening import Screen

ROUNDING = 1e-13  # no gradient is known more closely than this share of λ_max·α
UNPENALISED = 1e-4  # at λα = 0, violations are measured against this share of it instead
LONGEST_STRIDE = 0.4  # λ falls by no larger factor at once: values in between are cheaper
ROUGH_TOL = 1e-2  # for those values in between, which are only warm starts
LEFT_OUT = 1e100  # stands in for an infinite penalty factor, since ∞·0 is no number
# With predictors that are free of λ, a reduced rank can fit the observed responses ever better by
# ever larger values in the gaps. At this multiple of the size of Y, the fit ends as unconverged.
RUNAWAY = 1e6
RIDGE_TOP = 100  # times σ₁²: a ridge that shrinks every direction at least a hundredfold


class Factors(NamedTuple):
    """The penalty factors of the solver's columns, as multiples of the least above zero.

    So the tolerance is a share of the lightest penalty, whatever the scale of the factors.
    """

    multiples: Floats
    unit: float


@dataclass(frozen=True)
class Model:
    """Everything about a fit but λ."""

    groups: Groups
    rank: int
    alpha: float = 1.0
    theta: float = 0.0
    null_space: NullSpace = "free"
    standardize: bool = False
    tol: float = 1e-3
    max_iter: int = 1000
    free_components: int = 1
    scale_y: bool = False
    penalty_factor: tuple[float, ...] | None = None  # of each predictor

    @cached_property
    def factors(self) -> Factors:
        if self.penalty_factor is None:
            return Factors(np.ones(len(self.groups.source)), 1.0)
        given = np.array(self.penalty_factor)[list(self.groups.source)]
        unit = float(min(given[(given > 0) & np.isfinite(given)], default=1.0))
        return Factors(np.minimum(given / unit, LEFT_OUT), unit)

    @cached_property
    def l1_per_lam(self) -> float:
        """The solver's weight of the group lasso, at λ = 1."""
        return self.alpha * self.factors.unit

    @cached_property
    def coordinates(self) -> Coordinates:
        copies = self.groups.source if self.groups.overlap else None
        return Coordinates(self.standardize, self.scale_y, copies)

    @cached_property
    def penalty_form(self) -> PenaltyForm:
        return PenaltyForm(self.groups, self.null_space, self.free_components)


class Solutions(NamedTuple):
    """Solutions at consecutive values of λ."""

    coefs: Floats  # (values, q, p), in the training data's coordinates
    violations: Floats  # of the KKT conditions
    thresholds: Floats  # the largest that count as converged: tol times λα
    steps: Ints

    @property
    def converged(self) -> Bools:
        return self.violations <= self.thresholds


class LambdaPath:
    """The solutions of one model on some training data, computed as they are asked for.

    It starts at λ_max, or goes on from where a ``continuation`` stands.
    """

    def __init__(
        self, training: TrainingData, model: Model, continuation: Continuation | None = None
    ) -> None:
        self.training, self.model = training, model
        self._hessian = training.hessian(model.theta, model.penalty_form)
        ridge_ratio = (1.0 - model.alpha) / model.alpha if model.alpha else 0.0
        self.rank = min(int(model.rank), len(training.cross))
        self._limits = Limits(self.rank, ridge_ratio, int(model.max_iter), model.factors.multiples)
        self._filling = None
        if training.missing_values is not None:
            has_free = not model.factors.multiples.all()
            reach = RUNAWAY * np.sqrt(training.total_squares) if has_free else np.inf
            self._filling = Filling(training.missing_values, training.cross, reach)
        self._screen = None
        if self._hessian.factored:
            self._screen = Screen(self._hessian, training.cross, self._filling)
        self._last_smooth: Floats | None = None
        self.continuation = continuation or Continuation.at(self._at_lam_max())

    def extend(self, lams: Sequence[float]) -> Solutions:
        """Solve at further values of λ, in turn. Any that are zero come last."""
        l1s = [self.model.l1_per_lam * lam for lam in lams]
        sparse = len(l1s) - l1s.count(0.0)
        schedule, wanted = self._schedule(l1s[:sparse])
        coefs = self._solve_sparse(schedule)
        solutions = Solutions(coefs, schedule.violations, schedule.thresholds, schedule.steps)
        if len(wanted) < len(coefs):
            solutions = Solutions._make(column[wanted] for column in solutions)
        if sparse < len(lams):
            both = zip(solutions, self._ridges(lams[sparse:]), strict=True)
            solutions = Solutions._make(map(np.concatenate, both))
        return solutions

    def gradient(self) -> Floats:
        """Return the negated gradient in C at the last solution, λ's penalties aside."""
        last = self.continuation.history.last
        cross = self.training.cross if self._filling is None else self._filling.cross_at(last)
        return gradient(last, self._hessian, cross, self.rank)

    def residual_squares(self) -> float:
        """Return ‖Y - XB‖² plus θ's penalty at the last solution, from its KKT conditions."""
        last, _, l1s = self.continuation.history
        norms = column_norms(last)
        penalties = l1s[LAST] * self._limits.factors @ (norms + self._limits.ridge_ratio * norms**2)
        return float(self.training.total_squares - np.vdot(last, self.training.cross) - penalties)

    def _at_lam_max(self) -> WarmStart:
        """Return the solution with only the predictors that are free of λ, and where it ends."""
        cross, factors = self.training.cross, self._limits.factors
        if self.model.penalty_factor is None:
            return WarmStart(cross.shape, np.empty(0, int), cross[:, :0], self.training.l1_max)
        free = np.flatnonzero(factors == 0)
        coefs = self._solve_smooth(0.0, free)[0]
        if self._filling is not None:
            cross = self._filling.cross_at(coefs)
        descent = gradient(coefs, self._hessian, cross, self.rank)
        penalised = (factors > 0) & (factors < LEFT_OUT)
        l1 = np.max(column_norms(descent)[penalised] / factors[penalised], initial=0.0)
        return WarmStart(cross.shape, free, coefs[:, free], float(l1))

    def _schedule(self, l1s: list[float]) -> tuple[Schedule, list[int]]:
        """Put values into any long stride. Return the positions of those that were asked for."""
        tol, at = self.model.tol, float(self.continuation.history.l1s[LAST])
        values, thresholds, wanted = [], [], []
        floor = ROUNDING * self.training.l1_max
        for l1 in l1s:
            while LONGEST_STRIDE * at > l1:
                at *= LONGEST_STRIDE
                values.append(at)
                thresholds.append(max(max(tol, ROUGH_TOL) * at, floor))
            at = l1
            wanted.append(len(values))
            values.append(l1)
            thresholds.append(max(tol * l1, floor))
        return new_schedule(np.array(values, float), np.array(thresholds, float)), wanted

    def _solve_sparse(self, schedule: Schedule) -> Floats:
        if self._screen is not None:
            return self._screen.solve(self.continuation, schedule, self._limits)
        assert isinstance(self._hessian, Hessian)
        if self._filling is not None:
            return self._filling.follow(self.continuation, self._hessian, schedule, self._limits)
        return self.continuation.solve(self._hessian, self.training.cross, schedule, self._limits)

    def _ridges(self, lams: Sequence[float]) -> Solutions:
        """Return the solutions at values of λ that give the group lasso no weight."""
        model, top = self.model, self.training.l1_max
        kept = np.flatnonzero(model.factors.multiples < LEFT_OUT)
        per_lam = (1.0 - model.alpha) * model.factors.unit
        coefs, violations = zip(
            *(self._solve_smooth(per_lam * lam, kept) for lam in lams), strict=True
        )
        thresholds = np.full(len(lams), max(model.tol * UNPENALISED, ROUNDING) * top or model.tol)
        return Solutions(np.array(coefs), np.array(violations), thresholds, np.ones(len(lams), int))

    def _solve_smooth(self, ridge: float, some: Ints) -> tuple[Floats, float]:
        """Return the solution on some predictors with no group lasso, and its gradient's size."""
        cross, coefs = self.training.cross, np.zeros(self.training.cross.shape)
        if not len(some):
            return coefs, 0.0
        hessian = self._hessian if len(some) == cross.shape[1] else restricted(self._hessian, some)

        def solve(cross: Floats, *_: float) -> Solved:
            problem = (hessian, cross, ridge * self._limits.factors[some], self.model.rank)
            solution = reduced_rank_ridge(*problem)
            return Solved(solution, gradient_size(solution, *problem))

        if self._filling is None:
            coefs[:, some], violation, *_ = solve(cross.take(some, 1))
            return coefs, violation
        threshold = self.model.tol * UNPENALISED * self.training.l1_max
        start = (coefs if self._last_smooth is None else self._last_smooth).take(some, 1)
        coefs[:, some], violation, _ = self._filling.solve(
            solve, start, threshold, self.model.max_iter, some
        )
        self._last_smooth = coefs
        return coefs, violation


def lam_max(training: TrainingData, model: Model) -> float:
    """Return the smallest λ at which all coefficients that it penalises vanish."""
    l1 = training.l1_max
    if model.penalty_factor is not None:
        l1 = float(LambdaPath(training, model).continuation.history.l1s[LAST])
    if not l1:
        return 0.0
    return l1 / model.l1_per_lam if model.alpha else np.inf


def lam_grid(training: TrainingData, model: Model, count: int, min_ratio: float) -> Floats:
    """Return log-spaced values from λ_max.

    The least penalty factor sets the top. So the grid goes on, in the same steps, until the
    predictor with the greatest factor has had the whole range too.
    """
    if model.alpha:
        top = lam_max(training, model)
        grid = top * min_ratio ** np.linspace(0.0, 1.0, count) if top else np.zeros(1)
    else:
        grid = ridge_grid(training, count, min_ratio) / model.factors.unit
    if len(grid) == 1 or model.penalty_factor is None:
        return grid
    multiples, step = model.factors.multiples, grid[1] / grid[0]
    further = np.ceil(
        np.log(multiples.max(where=multiples < LEFT_OUT, initial=1.0)) / -np.log(step)
    )
    return np.append(grid, grid[-1] * step ** np.arange(1, further + 1))


def ridge_grid(training: TrainingData, count: int, min_ratio: float) -> Floats:
    """Return λ for pure ridge, which has no λ_max: from ``RIDGE_TOP``·σ₁², twice the decades."""
    if training.l1_max == 0:
        return np.zeros(1)
    return RIDGE_TOP * training.top_eigenvalue * np.geomspace(1.0, min_ratio**2, count)
