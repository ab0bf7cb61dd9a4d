"""Go along λ with the compiled kernel, or with exact Newton steps where those are cheaper."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, column_norms
from pcsrrr_sim.solver.exact import solve_exactly
from pcsrrr_sim.solver.kernels.continuation import (
    BEFORE,
    LAST,
    LONGEST_EXTRAPOLATION,
    UNSOLVED,
    History,
    Limits,
    Schedule,
    follow_path,
)
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.kernels.products import Hessian
from pcsrrr_sim.solver.quadratic import gradient_norms

SMALL = 2500  # a warm start with no more coefficients than this is not worth packing

# A path that once needed exact steps will again. It keeps to them until its active set has grown
# by this factor, and past this size; then the kernel, whose cost grows more slowly, is tried again.
EXACT_GROWTH = 1.5
ALWAYS_EXACT = 150


class WarmStart(NamedTuple):
    """A solution, small enough to keep, from which another path can start."""

    shape: tuple[int, ...]  # (q, p)
    active: Ints | slice
    values: Floats  # (q, active)
    l1: float
    exact_up_to: float = -1.0


@dataclass
class Continuation:
    """Where a path stands, and up to how many active predictors it takes exact steps."""

    history: History
    exact_up_to: float = -1.0

    @classmethod
    def at(cls, start: WarmStart) -> Self:
        coefs = np.zeros(start.shape)
        coefs[:, start.active] = start.values
        return cls(History(coefs, coefs.copy(), np.full(2, start.l1)), start.exact_up_to)

    def warm_starts(self, coefs: Floats, l1s: Iterable[float]) -> Iterator[WarmStart]:
        """Pack each of (values, q, p) coefficients that this path has passed."""
        for each, l1 in zip(coefs, l1s, strict=True):
            active = np.flatnonzero(each.any(axis=0)) if each.size > SMALL else slice(None)
            yield WarmStart(each.shape, active, each[:, active], l1, self.exact_up_to)

    def solve(self, hessian: Hessian, cross: Floats, schedule: Schedule, limits: Limits) -> Floats:
        """Return (values, q, p) coefficients, and fill in the schedule."""
        coefs = np.empty((len(schedule.l1s), *cross.shape))
        schedule.steps[:] = UNSOLVED
        done = 0
        while done < len(coefs):
            if self.exact_up_to < 0 or self.count_active() > self.exact_up_to:
                with suppress(ValueError):  # LAPACK's SVD can fail, and exact steps need none
                    follow_path(hessian, cross, schedule, coefs, limits, self.history, done)
                if schedule.steps[-1] != UNSOLVED:
                    break
                done = int(np.argmax(schedule.steps == UNSOLVED))
                self.exact_up_to = max(EXACT_GROWTH * self.count_active(), ALWAYS_EXACT)
            l1 = schedule.l1s[done]
            l2, threshold = l1 * limits.ridge_ratio, schedule.thresholds[done]
            problem = Problem(cross, l1, l2, threshold, limits.factors)
            solved = self._solve_exactly(hessian, problem, limits)
            coefs[done], schedule.violations[done], schedule.steps[done] = solved
            done += 1
        return coefs

    def count_active(self) -> int:
        return int(np.count_nonzero(self.history.last.any(axis=0)))

    def _solve_exactly(
        self, hessian: Hessian, problem: Problem, limits: Limits
    ) -> tuple[Floats, float, int]:
        last, before, l1s = self.history
        norms = column_norms(last)
        norms += extrapolation(self.history, problem.l1) * (norms - column_norms(before))
        coefs, violation, steps = solve_exactly(
            np.maximum(norms, 0),
            gradient_norms(last, hessian, problem.cross, limits.rank),
            hessian,
            problem,
            limits.rank,
            limits.max_steps,
        )
        if problem.l1 != l1s[LAST]:
            before[:] = last
            l1s[BEFORE] = l1s[LAST]
        last[:] = coefs
        l1s[LAST] = problem.l1
        return coefs, violation, steps


def new_schedule(l1s: Floats, thresholds: Floats) -> Schedule:
    """Return the (m,) values of λα and their tolerances, with room for the kernel's results."""
    return Schedule(l1s, thresholds, np.zeros(len(l1s)), np.zeros(len(l1s), np.int64))


def extrapolation(history: History, l1: float) -> float:
    """Return what multiple of the last move leads to ``l1``, as the kernel reckons it."""
    ahead = l1 - history.l1s[LAST]
    behind = history.l1s[LAST] - history.l1s[BEFORE]
    if not ahead * behind > 0:
        return 0.0
    return float(min(LONGEST_EXTRAPOLATION, ahead / behind))
