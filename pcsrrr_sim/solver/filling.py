"""Missing responses: fill them with the fit, and solve the complete problem again.

Filling changes only YᵀX. Once the missing cells hold the fit's own predictions they leave no
residual, so the complete problem's gradient is that of the loss over the observed cells.

The least objective is a smooth function of the filling, and its gradient is the filling less the
fit. Plain refilling is gradient descent on it, which is slow, so L-BFGS takes its place.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, column_norms
from pcsrrr_sim.solver.continuation import Continuation, extrapolation, new_schedule
from pcsrrr_sim.solver.data.missing import MissingValues
from pcsrrr_sim.solver.kernels.continuation import Limits, Schedule
from pcsrrr_sim.solver.kernels.products import Hessian


class Solved(NamedTuple):
    """The solution of a complete problem."""

    coefs: Floats  # (q, p)
    violation: float = 0.0
    steps: int = 1
    lasso: float = 0.0  # the group lasso's part of the objective


class Trial(NamedTuple):
    """A filling, with the least objective there, less a constant."""

    values: Floats
    gradient: Floats
    objective: float
    doubt: float  # how far the objective may be off, as the solve was not exact


Solve = Callable[[Floats, float, int], Solved]  # given YᵀX, the violation to aim at, and most steps

# The past steps that L-BFGS keeps. Where a fit nearly interpolates its observed cells, each gap has
# a curvature of its own, and with 20 or 50 steps some such fits used up their budget.
MEMORY = 100
ROUNDING = 1e-12  # of the sum of squares that is explained: the objective is known no better
SOLVERS_SHARE = 0.4  # of the threshold; the rest is allowed for the error in the filling
# A solve aims at this share of the filling's last error. Rougher ones give L-BFGS false curvatures.
FORCING = 0.01
FIRST_ERROR = 100.0  # times the threshold: what that error is taken for, before any is known
SHORTER = 0.25  # of a step that raised the objective: the next one to try
# Shortening stops at this share of a plain refill. So short a step cannot itself raise the
# objective: the solve has moved to another local minimum, which the rank constraint allows.
SHORTEST = 1e-3
# A convex objective's curvature here is at most 1, so step·change ≥ |change|² for the change in the
# gradient. Below this share of that, the rank constraint or a rough solve made the change. L-BFGS
# must not learn from it, or its next step can be many thousands of times too long.
LEAST_CURVATURE = 0.5
LONGER = 2.0  # such a step, if it still leads downhill, is followed by one this many times as long


class Filling:
    """A solver for a run of similar problems with missing responses, which learns from each."""

    def __init__(self, missing_values: MissingValues, cross: Floats, reach: float = np.inf) -> None:
        """Take the (q, p) YᵀX of the observed cells. No filling is larger than the ``reach``."""
        self._missing_values, self._cross, self._reach = missing_values, cross, reach
        self._inverse_hessian = InverseHessian()
        self._first_error = self._error_per_size = 0.0

    def cross_at(self, coefs: Floats) -> Floats:
        """Return YᵀX, with the missing values filled by these (q, p) coefficients."""
        missing_values = self._missing_values
        return self._cross + missing_values.cross(
            missing_values.fitted(coefs) + missing_values.best_offsets(coefs)
        )

    def follow(
        self,
        continuation: Continuation,
        hessian: Hessian,
        schedule: Schedule,
        limits: Limits,
        some: Ints | None = None,
    ) -> Floats:
        """Do what :meth:`Continuation.solve` does, on all predictors or on ``some``."""

        def solve(l1: float, cross: Floats, threshold: float, max_steps: int) -> Solved:
            once = new_schedule(np.array([l1]), np.array([threshold]))
            (coefs,) = continuation.solve(
                hessian, cross, once, limits._replace(max_steps=max_steps)
            )
            lasso = float(l1 * limits.factors @ column_norms(coefs))
            return Solved(coefs, once.violations[0], once.steps[0], lasso)

        history = continuation.history
        coefs = np.empty((len(schedule.l1s), *history.last.shape))
        for j, l1 in enumerate(schedule.l1s):
            start = history.last + extrapolation(history, l1) * (history.last - history.before)
            coefs[j], schedule.violations[j], schedule.steps[j] = self.solve(
                partial(solve, l1), start, schedule.thresholds[j], limits.max_steps, some
            )
        return coefs

    def solve(
        self,
        solve: Solve,
        start: Floats,
        threshold: float,
        max_steps: int,
        some: Ints | None = None,
    ) -> tuple[Floats, float, int]:
        """Return (q, p) coefficients, a bound on their KKT violation, and the steps that it took.

        The bound is the complete problem's violation, plus the most that any predictor's gradient
        would change if the missing values were filled by these very coefficients. All rounds
        share the ``max_steps``, and each counts as at least one.
        """
        missing_values, observed = self._missing_values, self._cross
        if some is not None:
            missing_values, observed = missing_values.restricted(some), observed.take(some, 1)
        values = missing_values.fitted(start) + missing_values.best_offsets(start)
        error, last, steps = self._first_error or FIRST_ERROR * threshold, None, 0
        while True:
            cross = observed + missing_values.cross(values)
            aim = max(SOLVERS_SHARE * threshold, FORCING * error)
            coefs, violation, taken, lasso = solve(cross, aim, int(max_steps - steps))
            steps += max(taken, 1)
            offsets = missing_values.offsets_of_filling(values)
            fitted = missing_values.fitted(coefs)
            gradient = values - offsets - fitted
            size = float(np.linalg.norm(gradient))
            error = self._error_per_size * size
            if not violation + error > threshold or steps >= max_steps:
                # That was an estimate, which saves a product with X. This is the bound itself.
                misfit = values - fitted - missing_values.best_offsets(coefs)
                error = float(column_norms(missing_values.cross(misfit)).max())
                self._error_per_size = error / size if size else 0.0
            if last is None:
                self._first_error = error
            if not violation + error > threshold or steps >= max_steps:
                return coefs, violation + error, steps
            explained = float(np.vdot(coefs, cross))  # the KKT conditions give the rest
            objective = (float(values @ (values - offsets)) - explained + lasso) / 2
            doubt = violation * column_norms(coefs).sum() + ROUNDING * abs(explained)
            last, values = self._next(last, Trial(values, gradient, objective, doubt))
            if np.linalg.norm(values) > self._reach:
                self._inverse_hessian = InverseHessian()
                values, steps = last.values, max(steps, max_steps - 1)  # one round is left

    def _next(self, last: Trial | None, trial: Trial) -> tuple[Trial, Floats]:
        """Return the filling to go on from, and the next one to try.

        At a small λ the objective is like a cone, whose slopes do not show that a step has gone
        far past the minimum. So a step is judged by the objective too.
        """
        if last is None:
            return trial, trial.values - self._inverse_hessian.times(trial.gradient)
        step, change = trial.values - last.values, trial.gradient - last.gradient
        if trial.objective > last.objective + last.doubt + trial.doubt:
            if np.linalg.norm(step) > SHORTEST * np.linalg.norm(last.gradient):
                return last, last.values + SHORTER * step
            self._inverse_hessian = InverseHessian()  # start afresh from that other minimum
            return self._next(None, trial)
        if step @ change <= LEAST_CURVATURE * (change @ change):
            onwards = LONGER * step if trial.gradient @ step < 0 else 0.0
            return trial, trial.values - trial.gradient + onwards
        self._inverse_hessian.update(step, change)
        return trial, trial.values - self._inverse_hessian.times(trial.gradient)


class InverseHessian:
    """L-BFGS's estimate, from the last few steps and the changes in the gradient along them."""

    def __init__(self) -> None:
        self._pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)
        self._scale = 1.0  # which is plain refilling

    def update(self, step: Floats, change: Floats) -> None:
        curvature = float(step @ change)
        self._pairs.append((step, change, curvature))
        self._scale = max(curvature / float(change @ change), 1.0)

    def times(self, vector: Floats) -> Floats:
        """Multiply a vector by the estimate, with Nocedal's two loops."""
        result, weights = vector.copy(), []
        for step, change, curvature in reversed(self._pairs):
            weights.append(step @ result / curvature)
            result -= weights[-1] * change
        result *= self._scale
        for step, change, curvature in self._pairs:
            result += (weights.pop() - change @ result / curvature) * step
        return result
