"""Walk along λ with the compiled kernel, or with exact steps where it finds the going hard."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.exact import solve_exactly
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.kernels.objective import Problem
from pcsrrr_sim.solver.kernels.stretch import (
    BEFORE,
    L1,
    LAST,
    STEPS,
    THRESHOLD,
    VIOLATION,
    Limits,
    Trail,
    solve_stretch,
)
from pcsrrr_sim.solver.quadratic import pulls

SMALL = 2500  # coefficients that are not worth packing
FEW = 150  # active predictors; up to here, a path that was hard once stays with exact steps


class Solution(NamedTuple):
    """A point of a path, small enough to keep, from which another path can start."""

    shape: tuple[int, ...]
    active: Ints | slice
    values: Floats  # (q, active)
    l1: float
    exact_up_to: float = -1.0


@dataclass
class Walker:
    """Where a path stands, and what it has learnt of its difficulty."""

    trail: Trail
    exact_up_to: float = -1.0  # active predictors

    @classmethod
    def at(cls, start: Solution) -> Self:
        coefs = np.zeros(start.shape)
        coefs[:, start.active] = start.values
        return cls(Trail(coefs, coefs.copy(), np.full(2, start.l1)), start.exact_up_to)

    def solution(self, coefs: Floats, l1: float) -> Solution:
        """Pack coefficients that it has passed."""
        active = np.flatnonzero(coefs.any(axis=0)) if coefs.size > SMALL else slice(None)
        return Solution(coefs.shape, active, coefs[:, active].copy(), l1, self.exact_up_to)

    def walk(self, hessian: Hessian, cross: Floats, ledger: Floats, limits: Limits) -> Floats:
        """Return the coefficients for each row of the ledger, and fill it in."""
        coefs, done = np.empty((len(ledger), *cross.shape)), 0
        while done < len(ledger):
            if self.exact_up_to < 0 or self.active() > self.exact_up_to:
                ledger[done:, STEPS] = -1  # until the kernel fills a row in
                with suppress(ValueError):  # LAPACK's SVD can fail, and exact steps need none
                    solve_stretch(hessian, cross, ledger[done:], coefs[done:], limits, self.trail)
                done = int(np.count_nonzero(ledger[:, STEPS] >= 0))
                if done == len(ledger):
                    break
                self.exact_up_to = max(1.5 * self.active(), FEW)
            coefs[done] = self._step_exactly(hessian, cross, ledger[done], limits)
            done += 1
        return coefs

    def active(self) -> int:
        return int(np.count_nonzero(self.trail.last.any(axis=0)))

    def _step_exactly(self, hessian: Hessian, cross: Floats, row: Floats, limits: Limits) -> Floats:
        (last, before, l1s), l1 = self.trail, row[L1]
        norms = np.linalg.norm(last, axis=0)
        norms = np.maximum(
            norms + reach(self.trail, l1) * (norms - np.linalg.norm(before, axis=0)), 0
        )
        problem = Problem(cross, l1, l1 * limits.ridge_ratio, row[THRESHOLD])
        coefs, row[VIOLATION], row[STEPS] = solve_exactly(
            norms / l1,
            pulls(last, hessian, cross, limits.rank),
            hessian,
            problem,
            limits.rank,
            limits.max_steps,
        )
        if l1 != l1s[LAST]:
            before[:], l1s[BEFORE] = last, l1s[LAST]
        last[:], l1s[LAST] = coefs, l1
        return coefs


def reach(trail: Trail, l1: float) -> float:
    """Return how far to extrapolate the last move, as the kernel does."""
    ahead, behind = l1 - trail.l1s[LAST], trail.l1s[LAST] - trail.l1s[BEFORE]
    return float(min(2.0, ahead / behind)) if ahead * behind > 0 else 0.0
