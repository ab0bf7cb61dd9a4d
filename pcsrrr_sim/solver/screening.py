"""Wide data: solve on a set of candidates, and check the other predictors with one product."""

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.kernels.stretch import L1, STEPS, THRESHOLD, VIOLATION, Limits, Trail
from pcsrrr_sim.solver.quadratic import Mixed, block, pulls, restricted
from pcsrrr_sim.solver.stepping import Walker, reach

ALWAYS_FORMED = 700  # candidates whose block of H is formed, however few the rows are
MAX_FORMED = 2500  # and the most for which it ever is


class Screen:
    """The predictors that are active or about to be, with their block of a factored Hessian."""

    def __init__(self, hessian: Hessian | Mixed, cross: Floats) -> None:
        self._hessian, self._cross = hessian, cross
        width = hessian.matrix.shape[1] + (
            0 if isinstance(hessian, Mixed) else hessian.basis.shape[1]
        )
        self._most_formed = min(max(ALWAYS_FORMED, 4 * width), MAX_FORMED)
        self._chosen: Ints = np.empty(0, np.int64)
        self._part: Hessian | None = None
        self._pulls: list[Floats] = []  # the gradient norms at the last two solutions

    def walk(self, walker: Walker, ledger: Floats, limits: Limits) -> Floats:
        """Do as :meth:`Walker.walk` does."""
        coefs, trail = np.zeros((len(ledger), *self._cross.shape)), walker.trail
        if not self._pulls:
            self._pulls = [pulls(trail.last, self._hessian, self._cross, limits.rank)] * 2
        cross = self._narrow(walker, trail)
        for solution, row in zip(coefs, ledger, strict=True):
            steps, l1, (before, last) = 0.0, row[L1], self._pulls
            pull = last + reach(trail, l1) * (last - before)
            while True:
                if self._part is None or self._most_outside(pull) > l1:
                    self._widen(walker, trail)
                    self._admit(pull, np.flatnonzero(trail.last.any(axis=0)), l1)
                    cross = self._narrow(walker, trail)
                if self._part is not None:
                    solution[:, self._chosen] = walker.walk(self._part, cross, row[None], limits)[0]
                    steps += row[STEPS]
                pull = pulls(solution, self._hessian, self._cross, limits.rank)
                missed = self._most_outside(pull) - l1
                if not missed > row[THRESHOLD] or steps >= limits.max_steps:
                    break
                solution[:] = 0.0
            self._pulls = [last, pull]
            row[VIOLATION], row[STEPS] = np.maximum(row[VIOLATION], missed), steps
        self._widen(walker, trail)
        return coefs

    def _narrow(self, walker: Walker, trail: Trail) -> Floats:
        """Confine the walker to the candidates, and return their part of YᵀX."""
        chosen = self._chosen
        walker.trail = Trail(trail.last.take(chosen, 1), trail.before.take(chosen, 1), trail.l1s)
        return self._cross.take(chosen, 1)

    def _widen(self, walker: Walker, trail: Trail) -> None:
        trail.last[:, self._chosen], trail.before[:, self._chosen], _ = walker.trail
        walker.trail = trail

    def _most_outside(self, pull: Floats) -> float:
        pull = pull.copy()
        pull[self._chosen] = 0.0
        return float(pull.max())

    def _admit(self, pull: Floats, active: Ints, l1: float) -> None:
        """Take in those that are expected to enter. A margin would cost more than it saves."""
        claims = pull.copy()
        claims[active] = np.inf
        chosen, inside = self._chosen, claims[self._chosen]
        claims[chosen] = 0.0
        if not claims.max() > l1:
            return
        most = int(np.isinf(claims).sum()) + max(len(active), 64)
        new = np.flatnonzero(claims > l1)
        new = new[np.argsort(-claims[new], kind="stable")[:most]]
        kept = np.flatnonzero(inside > l1)
        if len(kept) > 0.75 * len(chosen):  # dropping a few would not pay for the copy
            kept = np.arange(len(chosen))
        self._chosen, matrix = np.concatenate([chosen[kept], new]), None
        if len(self._chosen) <= self._most_formed:
            matrix = self._grown(kept, new)
        self._part = restricted(self._hessian, self._chosen, matrix)

    def _grown(self, kept: Ints, new: Ints) -> Floats:
        """Form the candidates' block, computing only the rows of those that are new."""
        old, chosen, split = self._part, self._chosen, len(kept)
        if old is None or old.factored:
            return block(self._hessian, chosen, chosen)
        matrix = np.empty((len(chosen), len(chosen)))
        matrix[:split, :split] = old.matrix if split == len(old.matrix) else block(old, kept, kept)
        matrix[split:] = block(self._hessian, new, chosen)
        matrix[:split, split:] = matrix[split:, :split].T
        return matrix
