"""Wide data: solve on a set of candidates, and check the other predictors with one product."""

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.continuation import Continuation, extrapolation
from pcsrrr_sim.solver.filling import Filling
from pcsrrr_sim.solver.kernels.columns import take
from pcsrrr_sim.solver.kernels.continuation import BEFORE, LAST, History, Limits, Schedule
from pcsrrr_sim.solver.kernels.products import GROUP, Hessian
from pcsrrr_sim.solver.quadratic import Mixed, block, gradient_norms, restricted

# The candidates' block of H is formed while a product with it is cheaper than one with its factors.
ALWAYS_FORMED = 500  # candidates, however few the rows are
FORMED_PER_COLUMN = 2  # or so many for each column of the factors
MAX_FORMED = 3000  # and never more than this, for the sake of memory
LEAST_GROWTH = 64  # the candidates may grow by this many at once, or by as many as are active
ROUGH = 50.0  # times the threshold, for a first solution where responses are missing
LEAST_BOUND = 1e-30  # times λα: stands in for the bound of a predictor that is free of λ
WORTH_DROPPING = 0.75  # if more than this share would stay, all do: the copy would cost more


class Screen:
    """The predictors that are active or about to be, with their block of a factored Hessian."""

    def __init__(self, hessian: Hessian | Mixed, cross: Floats, filling: Filling | None) -> None:
        self._hessian, self._cross, self._filling = hessian, cross, filling
        width = hessian.matrix.shape[1]
        self._groups = np.zeros(len(hessian.matrix))
        if isinstance(hessian, Hessian) and hessian.basis.size:
            width, self._groups = width + hessian.basis.shape[1], hessian.terms[GROUP]
        self._most_formed = min(max(ALWAYS_FORMED, FORMED_PER_COLUMN * width), MAX_FORMED)
        self._candidates: Ints = np.empty(0, np.int64)
        self._block: Hessian | None = None
        self._gradients: list[Floats] = []  # their norms, at the last two solutions

    def solve(self, continuation: Continuation, schedule: Schedule, limits: Limits) -> Floats:
        """Return (values, q, p) coefficients, and fill in the schedule.

        A violation is the largest over all predictors, candidates or not.
        """
        coefs = np.zeros((len(schedule.l1s), *self._cross.shape))
        for j in range(len(coefs)):
            one_value = Schedule(*(column[j : j + 1] for column in schedule))  # type: ignore[arg-type]
            self._solve_one(continuation, one_value, limits)
            coefs[j] = continuation.history.last
        return coefs

    def _solve_one(self, continuation: Continuation, schedule: Schedule, limits: Limits) -> None:
        history, l1 = continuation.history, schedule.l1s[0]
        if not self._gradients:
            self._gradients = [self._gradient_norms(history.last, limits.rank)] * 2
            if history.l1s[BEFORE] != history.l1s[LAST]:  # the path goes on from an earlier one
                self._gradients[0] = self._gradient_norms(history.before, limits.rank)
        before, last = self._gradients
        gradients = last + extrapolation(history, l1) * (last - before)
        bounds = l1 * limits.factors  # of the gradients of inactive predictors
        is_new_value = l1 != history.l1s[LAST]
        steps, threshold = 0, schedule.thresholds[0]
        if self._filling is not None:  # filling takes many solves, so settle the candidates first
            schedule.thresholds[0] = ROUGH * threshold
        while True:
            if self._largest_outside(gradients - bounds) > 0 or self._block is None:
                shares = gradients / np.maximum(bounds, LEAST_BOUND * l1)
                self._admit(shares, np.flatnonzero(history.last.any(axis=0)))
            left = limits._replace(max_steps=int(limits.max_steps - steps))
            self._solve_candidates(continuation, schedule, left)
            steps += schedule.steps[0]
            gradients = self._gradient_norms(history.last, limits.rank)
            missed = self._largest_outside(gradients - bounds)
            was_rough, schedule.thresholds[0] = schedule.thresholds[0] > threshold, threshold
            if not (was_rough or missed > threshold) or steps >= limits.max_steps:
                break
        self._gradients = [last if is_new_value else before, gradients]
        schedule.violations[0] = np.maximum(schedule.violations[0], missed)
        schedule.steps[0] = steps

    def _solve_candidates(
        self, continuation: Continuation, schedule: Schedule, limits: Limits
    ) -> None:
        """Move the continuation on, with every other predictor held at zero."""
        if self._block is None:
            return
        some, whole = self._candidates, continuation.history
        part = History(whole.last.take(some, 1), whole.before.take(some, 1), whole.l1s)
        continuation.history, limits = part, limits._replace(factors=limits.factors[some])
        if self._filling is None:
            continuation.solve(self._block, self._cross.take(some, 1), schedule, limits)
        else:
            self._filling.follow(continuation, self._block, schedule, limits, some)
        whole.last[:, some] = part.last
        whole.before[:, some] = part.before
        continuation.history = whole

    def _gradient_norms(self, coefs: Floats, rank: int) -> Floats:
        cross = self._cross if self._filling is None else self._filling.cross_at(coefs)
        return gradient_norms(coefs, self._hessian, cross, rank)

    def _largest_outside(self, excess: Floats) -> float:
        return float(np.delete(excess, self._candidates).max(initial=0.0))

    def _admit(self, priority: Floats, active: Ints) -> None:
        """Take in those whose gradient is expected to pass its bound, given the ratio of the two.

        A margin would cost more than it saves.
        """
        priority[active] = np.inf
        old = self._candidates
        kept = np.flatnonzero(priority[old] > 1)
        priority[old] = 0.0
        new = np.flatnonzero(priority > 1)
        if not len(new):
            return
        most = int(np.isinf(priority).sum()) + max(len(active), LEAST_GROWTH)
        new = new[np.argsort(-priority[new], kind="stable")[:most]]
        if len(kept) > WORTH_DROPPING * len(old):
            kept = np.arange(len(old))
        # Neighbours are often near copies, which the kernels' blocks should keep together.
        candidates = np.concatenate([old[kept], new])
        order = np.lexsort((candidates, self._groups[candidates]))
        self._candidates = candidates[order]
        matrix = self._formed(kept, order) if len(order) <= self._most_formed else None
        self._block = restricted(self._hessian, self._candidates, matrix)

    def _formed(self, kept: Ints, order: Ints) -> Floats:
        """Form the candidates' block, computing only the rows of those that are new.

        ``order`` has each one's position among the kept ones, and after those the new ones.
        """
        old, candidates = self._block, self._candidates
        if old is None or old.factored or not len(kept):
            return block(self._hessian, candidates, candidates)
        new, source = np.flatnonzero(order >= len(kept)), kept[np.minimum(order, len(kept) - 1)]
        matrix = take(old.matrix, source, source)
        matrix[new] = rows = block(self._hessian, candidates[new], candidates)
        matrix[:, new] = rows.T
        return matrix
