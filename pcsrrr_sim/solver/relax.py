"""The relaxed refit: keep the selected predictors, and estimate them again with λ = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.closed_form import gradient_size, reduced_rank_ridge
from pcsrrr_sim.solver.kernels.hessian import restrict
from pcsrrr_sim.solver.path import UNPENALISED, Model
from pcsrrr_sim.solver.sample import Sample


class Refit(NamedTuple):
    """The quadratic penalty of a refit."""

    theta: float = 0.0
    ridge: float = 0.0  # as a share of σ₁², so that it has θ's scale


class Refitter:
    """Refits on one sample, with each of several penalties."""

    def __init__(self, sample: Sample, model: Model, refits: Sequence[Refit]) -> None:
        self._sample, self._tol = sample, model.tol
        self._penalties = [
            (
                sample.hessian(refit.theta, model.groups, model.null_space),
                refit.ridge * sample.top_eigenvalue if refit.ridge else 0.0,
            )
            for refit in refits
        ]

    def refit(self, coefs: Floats, rank: int) -> tuple[Floats, bool]:
        """Return (refits, q, p) coefficients on the support of ``coefs``, and convergence."""
        selected = np.flatnonzero(coefs.any(axis=0))
        refitted, converged = np.zeros((len(self._penalties), *coefs.shape)), True
        if len(selected):
            cross = np.ascontiguousarray(self._sample.cross[:, selected])
            for target, (hessian, ridge) in zip(refitted, self._penalties, strict=True):
                problem = (restrict(hessian, selected, False), cross, ridge, rank)
                target[:, selected] = solution = reduced_rank_ridge(*problem)
                if not hessian.dense.size:  # only a factored Hessian is solved iteratively
                    allowed = self._tol * UNPENALISED * self._sample.l1_max
                    converged &= gradient_size(solution, *problem) <= allowed
        return refitted, converged
