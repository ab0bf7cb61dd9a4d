"""Warm-started solutions along decreasing λ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats, Ints
from pcsrrr_sim.solver.closed_form import gradient_size, reduced_rank_ridge
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.stretch import Limits, Trail, solve_stretch
from pcsrrr_sim.solver.penalty import NullSpace
from pcsrrr_sim.solver.sample import Sample

ROUNDING = 1e-13  # no gradient is known more closely than this share of λ_max·α
UNPENALISED = 1e-4  # at λα = 0, violations are measured against this share of it instead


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


class Stretch(NamedTuple):
    """Solutions at consecutive values of λ."""

    coefs: Floats  # (values, q, p), in the sample's coordinates
    violations: Floats  # relative, so that at most tol is converged
    converged: Bools
    steps: Ints


class Path:
    """The solutions of one model on one sample, computed as they are asked for."""

    def __init__(self, sample: Sample, model: Model) -> None:
        self.sample, self.model = sample, model
        self._hessian = sample.hessian(model.theta, model.groups, model.null_space)
        self._limits = Limits(
            rank=int(model.rank),
            ridge_ratio=(1.0 - model.alpha) / model.alpha if model.alpha else 0.0,
            tol=float(model.tol),
            floor=ROUNDING * sample.l1_max,
            max_steps=int(model.max_iter),
        )
        shape = sample.cross.shape
        self._trail = Trail(np.zeros(shape), np.zeros(shape), np.full(2, sample.l1_max))

    def extend(self, lams: Floats) -> Stretch:
        """Solve at further values of λ, which decrease from those already solved."""
        model, cross = self.model, self.sample.cross
        l1s = model.alpha * lams
        sparse = np.count_nonzero(l1s)
        coefs, violations, steps = solve_stretch(
            self._hessian, cross, l1s[:sparse], self._limits, self._trail
        )
        if sparse < len(lams):
            smooth = [self._solve_smooth((1.0 - model.alpha) * lam) for lam in lams[sparse:]]
            coefs = np.concatenate([coefs, [solution for solution, _ in smooth]])
            violations = np.append(violations, [violation for _, violation in smooth])
            steps = np.append(steps, [1] * len(smooth))
            l1s[sparse:] = UNPENALISED * self.sample.l1_max or 1.0
        scale = np.maximum(l1s, self._limits.floor / model.tol)
        return Stretch(coefs, violations / scale, violations <= model.tol * scale, steps)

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
