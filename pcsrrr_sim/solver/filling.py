"""Missing responses: fill them with the fit, and solve the complete problem again.

Filling changes only YᵀX. Once the missing cells hold the fit's own predictions they leave no
residual, so the complete problem's gradient is that of the loss over the observed cells.

The least objective is a smooth function of the filling, and its gradient is the filling less the
fit. Plain refilling is gradient descent on it, which is slow, so L-BFGS takes its place.
"""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, column_norms
from pcsrrr_sim.solver.continuation import Continuation, extrapolation, new_schedule
from pcsrrr_sim.solver.data.missing import MissingValues
from pcsrrr_sim.solver.kernels.continuation import Limits, Schedule
from pcsrrr_sim.solver.kernels.hessian import Hessian

# Given YᵀX and the violation to aim at, return the coefficients and the violation that they have.
Solve = Callable[[Floats, float], tuple[Floats, float]]

MEMORY = 6  # past steps that L-BFGS keeps
SOLVERS_SHARE = 0.4  # of the threshold; the rest is allowed for the error in the filling
FORCING = 0.1  # a solve need be no more accurate than this share of the filling's last error
FIRST_ERROR = 100.0  # times the threshold: what that error is taken for, before any is known
LONGER = 2.0  # where the objective curves downwards, the next step is this many times as long


class Filling:
    """A solver for a run of similar problems with missing responses, which learns from each."""

    def __init__(self, missing_values: MissingValues, cross: Floats) -> None:
        """Take the (q, p) YᵀX of the observed cells."""
        self._missing_values, self._cross = missing_values, cross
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

        def solve(l1: float, cross: Floats, threshold: float) -> tuple[Floats, float]:
            once = new_schedule(np.array([l1]), np.array([threshold]))
            return continuation.solve(hessian, cross, once, limits)[0], once.violations[0]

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
        max_rounds: int,
        some: Ints | None = None,
    ) -> tuple[Floats, float, int]:
        """Return (q, p) coefficients, a bound on their KKT violation, and the number of rounds.

        The bound is the complete problem's violation, plus the most that any predictor's gradient
        would change if the missing values were filled by these very coefficients.
        """
        missing_values, observed = self._missing_values, self._cross
        if some is not None:
            missing_values, observed = missing_values.restricted(some), observed.take(some, 1)
        values = missing_values.fitted(start) + missing_values.best_offsets(start)
        error, step, last_gradient = self._first_error or FIRST_ERROR * threshold, None, None
        for rounds in range(1, max_rounds + 1):
            cross = observed + missing_values.cross(values)
            coefs, violation = solve(cross, max(SOLVERS_SHARE * threshold, FORCING * error))
            misfit = values - missing_values.fitted(coefs)
            gradient = misfit - missing_values.offsets_of_filling(values)
            size = float(np.linalg.norm(gradient))
            error = self._error_per_size * size
            if not violation + error > threshold or rounds == max_rounds:
                # That was an estimate, which saves a product with X. This is the bound itself.
                error = float(
                    column_norms(
                        missing_values.cross(misfit - missing_values.best_offsets(coefs))
                    ).max()
                )
                self._error_per_size = error / size if size else 0.0
            if rounds == 1:
                self._first_error = error
            if not violation + error > threshold:
                break
            step = self._next_step(step, last_gradient, gradient)
            values, last_gradient = values + step, gradient
        return coefs, violation + error, rounds

    def _next_step(self, step: Floats | None, before: Floats | None, gradient: Floats) -> Floats:
        if step is None or before is None:
            return -self._inverse_hessian.times(gradient)
        slope_before, slope = before @ step, gradient @ step
        if slope <= slope_before:  # the rank constraint is not convex
            self._inverse_hessian = InverseHessian()
            return -gradient + (LONGER * step if slope < 0 else 0.0)
        if slope > -slope_before:  # the step overshot, and the objective rose
            self._inverse_hessian = InverseHessian()
            self._inverse_hessian.update(step, gradient - before)
            return np.asarray(step * (slope / (slope_before - slope)))
        self._inverse_hessian.update(step, gradient - before)
        return -self._inverse_hessian.times(gradient)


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
