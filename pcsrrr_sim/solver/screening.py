"""Wide data: solve on a set of candidates, and check the other predictors with one product."""

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.continuation import Continuation, extrapolation
from pcsrrr_sim.solver.kernels.continuation import LAST, History, Limits, Schedule
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.quadratic import Mixed, block, gradient_norms, restricted

# The candidates' block of H is formed while a product with it is cheaper than one with its factors.
ALWAYS_FORMED = 700  # candidates, however few the rows are
FORMED_PER_COLUMN = 4  # or so many for each column of the factors: formed, it is single precision
MAX_FORMED = 2500  # and never more than this, for the sake of memory
LEAST_GROWTH = 64  # the candidates may grow by this many at once, or by as many as are active
WORTH_DROPPING = 0.75  # if more than this share would stay, all do: the copy would cost more


class Screen:
    """The predictors that are active or about to be, with their block of a factored Hessian."""

    def __init__(self, hessian: Hessian | Mixed) -> None:
        self._hessian = hessian
        width = hessian.matrix.shape[1]
        if isinstance(hessian, Hessian):
            width += hessian.basis.shape[1]
        self._most_formed = min(max(ALWAYS_FORMED, FORMED_PER_COLUMN * width), MAX_FORMED)
        self._candidates: Ints = np.empty(0, np.int64)
        self._block: Hessian | None = None
        self._gradients: list[Floats] = []  # their norms, at the last two solutions

    def solve(
        self, continuation: Continuation, cross: Floats, schedule: Schedule, limits: Limits
    ) -> Floats:
        """Return (values, q, p) coefficients, and fill in the schedule.

        A violation is the largest over all predictors, candidates or not.
        """
        coefs = np.zeros((len(schedule.l1s), *cross.shape))
        for j in range(len(coefs)):
            one_value = Schedule(*(column[j : j + 1] for column in schedule))  # type: ignore[arg-type]
            self._solve_one(continuation, cross, one_value, limits)
            coefs[j] = continuation.history.last
        return coefs

    def _solve_one(
        self, continuation: Continuation, cross: Floats, schedule: Schedule, limits: Limits
    ) -> None:
        history, l1 = continuation.history, schedule.l1s[0]
        if not self._gradients:
            self._gradients = [gradient_norms(history.last, self._hessian, cross, limits.rank)] * 2
        before, last = self._gradients
        gradients = last + extrapolation(history, l1) * (last - before)
        is_new_value = l1 != history.l1s[LAST]
        steps = 0
        while True:
            if self._largest_outside(gradients) > l1 or self._block is None:
                self._admit(gradients, np.flatnonzero(history.last.any(axis=0)), l1)
            self._solve_candidates(continuation, cross, schedule, limits)
            steps += schedule.steps[0]
            gradients = gradient_norms(history.last, self._hessian, cross, limits.rank)
            missed = self._largest_outside(gradients) - l1
            if not missed > schedule.thresholds[0] or steps >= limits.max_steps:
                break
        self._gradients = [last if is_new_value else before, gradients]
        schedule.violations[0] = np.maximum(schedule.violations[0], missed)
        schedule.steps[0] = steps

    def _solve_candidates(
        self, continuation: Continuation, cross: Floats, schedule: Schedule, limits: Limits
    ) -> None:
        """Move the continuation on, with every other predictor held at zero."""
        if self._block is None:
            return
        some, whole = self._candidates, continuation.history
        part = History(whole.last.take(some, 1), whole.before.take(some, 1), whole.l1s)
        continuation.history = part
        continuation.solve(self._block, cross.take(some, 1), schedule, limits)
        whole.last[:, some] = part.last
        whole.before[:, some] = part.before
        continuation.history = whole

    def _largest_outside(self, gradients: Floats) -> float:
        outside = gradients.copy()
        outside[self._candidates] = 0.0
        return float(outside.max())

    def _admit(self, gradients: Floats, active: Ints, l1: float) -> None:
        """Take in those that are expected to enter. A margin would cost more than it saves."""
        priority = gradients.copy()
        priority[active] = np.inf
        old = self._candidates
        kept = np.flatnonzero(priority[old] > l1)
        priority[old] = 0.0
        new = np.flatnonzero(priority > l1)
        if not len(new):
            return
        most = int(np.isinf(priority).sum()) + max(len(active), LEAST_GROWTH)
        new = new[np.argsort(-priority[new], kind="stable")[:most]]
        if len(kept) > WORTH_DROPPING * len(old):
            kept = np.arange(len(old))
        self._candidates = np.concatenate([old[kept], new])
        matrix = self._formed(kept, new) if len(self._candidates) <= self._most_formed else None
        self._block = restricted(self._hessian, self._candidates, matrix)

    def _formed(self, kept: Ints, new: Ints) -> Floats:
        """Form the candidates' block, computing only the rows of those that are new."""
        old, candidates, split = self._block, self._candidates, len(kept)
        if old is None or old.factored:
            return block(self._hessian, candidates, candidates)
        matrix = np.empty((len(candidates), len(candidates)))
        matrix[:split, :split] = old.matrix if split == len(old.matrix) else block(old, kept, kept)
        matrix[split:] = block(self._hessian, new, candidates)
        matrix[:split, split:] = matrix[split:, :split].T
        return matrix
