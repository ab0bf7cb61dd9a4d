"""Wide data: solve on a set of candidates, and check the other predictors with one product."""

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.kernels.stretch import L1, STEPS, THRESHOLD, VIOLATION, Limits, Trail
from pcsrrr_sim.solver.quadratic import block, pulls, restricted
from pcsrrr_sim.solver.stepping import Walker, reach

MARGIN = 0.8  # a gradient above this share of λα makes a predictor a candidate
ALWAYS_FORMED = 700  # candidates whose block of H is formed, however few the rows are
MAX_FORMED = 2500  # and the most for which it ever is


class Screen:
    """The predictors that are active or near it, with their block of a factored Hessian."""

    def __init__(self, hessian: Hessian, cross: Floats) -> None:
        self._hessian, self._cross = hessian, cross
        width = hessian.matrix.shape[1] + hessian.basis.shape[1]
        self._most_formed = min(max(ALWAYS_FORMED, 4 * width), MAX_FORMED)
        self._chosen: Ints = np.empty(0, np.int64)
        self._part: Hessian | None = None
        self._pulls: list[Floats] = []  # the gradient norms at the last two solutions

    def walk(self, walker: Walker, ledger: Floats, limits: Limits) -> Floats:
        """Do as :meth:`Walker.walk` does."""
        coefs, trail = np.zeros((len(ledger), *self._cross.shape)), walker.trail
        if not self._pulls:
            self._pulls = [self._pull(trail, limits)] * 2
        for solution, row in zip(coefs, ledger, strict=True):
            steps, l1, (before, last) = 0.0, row[L1], self._pulls
            pull = last + reach(trail, l1) * (last - before)
            while True:
                self._admit(pull, np.flatnonzero(trail.last.any(axis=0)), l1)
                chosen = self._chosen
                if self._part is not None:
                    near = Trail(
                        trail.last.take(chosen, 1), trail.before.take(chosen, 1), trail.l1s
                    )
                    walker.trail = near
                    walker.walk(self._part, self._cross.take(chosen, 1), row[None], limits)
                    trail.last[:, chosen], trail.before[:, chosen] = near.last, near.before
                    walker.trail, steps = trail, steps + row[STEPS]
                pull = self._pull(trail, limits)
                missed = np.delete(pull, chosen).max(initial=0.0) - l1
                if not missed > row[THRESHOLD] or steps >= limits.max_steps:
                    break
            self._pulls = [last, pull]
            solution[:, chosen] = trail.last[:, chosen]
            row[VIOLATION], row[STEPS] = np.maximum(row[VIOLATION], missed), steps
        return coefs

    def _pull(self, trail: Trail, limits: Limits) -> Floats:
        return pulls(trail.last, self._hessian, self._cross, limits.rank)

    def _admit(self, pull: Floats, active: Ints, l1: float) -> None:
        """Take in those that are expected to enter, and a margin for later."""
        claims = pull.copy()
        claims[active] = np.inf
        chosen, inside = self._chosen, claims[self._chosen]
        claims[chosen] = 0.0
        if not claims.max() > l1:
            return
        most = int(np.isinf(claims).sum()) + max(len(active), 64)
        new = np.flatnonzero(claims > MARGIN * l1)
        new = new[np.argsort(-claims[new], kind="stable")[:most]]
        kept = np.flatnonzero(inside > MARGIN * l1)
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
