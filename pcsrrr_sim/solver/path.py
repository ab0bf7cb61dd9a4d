"""Warm-started solutions along λ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats, Ints
from pcsrrr_sim.solver.closed_form import gradient_size, reduced_rank_ridge
from pcsrrr_sim.solver.data.sample import Sample, View
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.hessian import Hessian
from pcsrrr_sim.solver.kernels.stretch import L1, LAST, STEPS, THRESHOLD, VIOLATION, Limits
from pcsrrr_sim.solver.penalty import NullSpace, Shape
from pcsrrr_sim.solver.quadratic import pulls
from pcsrrr_sim.solver.screening import Screen
from pcsrrr_sim.solver.stepping import Solution, Walker

ROUNDING = 1e-13  # no gradient is known more closely than this share of λ_max·α
UNPENALISED = 1e-4  # at λα = 0, violations are measured against this share of it instead
FEW = 20  # active predictors, with which it costs little to go on
LONGEST_STRIDE = 0.4  # λ falls by no larger factor at once: stepping stones are cheaper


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

    @property
    def view(self) -> View:
        copies = self.groups.source if self.groups.overlap else None
        return View(self.standardize, self.scale_y, copies)

    @property
    def shape(self) -> Shape:
        return Shape(self.groups, self.null_space, self.free_components)


class Stretch(NamedTuple):
    """Solutions at consecutive values of λ."""

    coefs: Floats  # (values, q, p), in the sample's coordinates
    violations: Floats  # relative, so that at most tol is converged
    converged: Bools
    steps: Ints


class Path:
    """The solutions of one model on one sample, computed as they are asked for.

    It starts from zero at λ_max, or goes on from where a ``walker`` stands.
    """

    def __init__(self, sample: Sample, model: Model, walker: Walker | None = None) -> None:
        self.sample, self.model = sample, model
        zero = Solution(sample.cross.shape, np.empty(0, int), sample.cross[:, :0], sample.l1_max)
        self.walker = walker or Walker.at(zero)
        self._hessian = sample.hessian(model.theta, model.shape)
        ridge_ratio = (1.0 - model.alpha) / model.alpha if model.alpha else 0.0
        self._limits = Limits(
            min(int(model.rank), len(sample.cross)), ridge_ratio, int(model.max_iter)
        )
        self._screen = Screen(self._hessian, sample.cross) if self._hessian.factored else None

    def extend(self, lams: Floats) -> Stretch:
        """Solve at further values of λ, in turn. Any that are zero come last."""
        model, cross, floor = self.model, self.sample.cross, ROUNDING * self.sample.l1_max
        l1s = model.alpha * lams
        sparse = np.count_nonzero(l1s)
        ledger, wanted = self._ledger(l1s[:sparse], floor)
        if self._screen is None:
            assert isinstance(self._hessian, Hessian)
            coefs = self.walker.walk(self._hessian, cross, ledger, self._limits)
        else:
            coefs = self._screen.walk(self.walker, ledger, self._limits)
        if len(wanted) < len(ledger):
            coefs, ledger = coefs[wanted], ledger[wanted]
        violations, steps = ledger[:, VIOLATION], ledger[:, STEPS].astype(np.int64)
        if sparse < len(lams):
            smooth = [self._solve_smooth((1.0 - model.alpha) * lam) for lam in lams[sparse:]]
            coefs = np.concatenate([coefs, [solution for solution, _ in smooth]])
            violations = np.append(violations, [violation for _, violation in smooth])
            steps = np.append(steps, [1] * len(smooth))
            l1s[sparse:] = UNPENALISED * self.sample.l1_max or 1.0
        scale = np.maximum(l1s, floor / model.tol)
        return Stretch(coefs, violations / scale, violations <= model.tol * scale, steps)

    def may_fall_again(self) -> bool:
        """Say whether a flat or rising CV error may only be a pause.

        It may while few predictors are in, as on spectra. It may also if one is kept out by
        its small units alone: at unit variance it would pull twice as hard as any that is in.
        """
        sizes, coefs = np.sqrt(self.sample.squares), self.walker.trail.last
        active = coefs.any(axis=0)
        if active.sum() < max(min(FEW, int(np.count_nonzero(sizes)), self.sample.count // 2), 1):
            return True
        least = sizes[active].min()
        small = (sizes > 0) & (sizes < least / 2)
        if not small.any():
            return False
        pull = pulls(coefs, self._hessian, self.sample.cross, self._limits.rank)
        return bool((pull[small] / sizes[small]).max() > 2 * self.walker.trail.l1s[LAST] / least)

    def _ledger(self, l1s: Floats, floor: float) -> tuple[Floats, list[int]]:
        """Return a row for each value and stepping stone, and which rows are the values."""
        rows, wanted, at = [], [], self.walker.trail.l1s[LAST]
        for l1 in l1s.tolist():
            while (at := LONGEST_STRIDE * at) > l1:  # a stepping stone need not be exact
                rows.append((at, max(max(self.model.tol, 1e-2) * at, floor)))
            wanted.append(len(rows))
            rows.append((at := l1, max(self.model.tol * l1, floor)))
        ledger = np.zeros((len(rows), 5))
        ledger[:, L1 : THRESHOLD + 1] = rows or 0.0
        return ledger, wanted

    def _solve_smooth(self, ridge: float) -> tuple[Floats, float]:
        problem = (self._hessian, self.sample.cross, ridge, self.model.rank)
        coefs = reduced_rank_ridge(*problem)
        return coefs, gradient_size(coefs, *problem)


def lam_grid(sample: Sample, alpha: float, count: int, min_ratio: float) -> Floats:
    """Return log-spaced values from λ_max, the smallest λ at which all coefficients vanish.

    Pure ridge has no such λ. Its grid starts at 100σ₁², which shrinks every direction
    a hundredfold, and covers twice the decades.
    """
    if sample.l1_max == 0:
        return np.zeros(1)
    if alpha == 0:
        return 100 * sample.top_eigenvalue * np.geomspace(1.0, min_ratio**2, count)
    return sample.l1_max / alpha * np.geomspace(1.0, min_ratio, count)
