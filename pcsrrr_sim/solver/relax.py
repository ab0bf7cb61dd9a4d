"""The relaxed refit: keep the selected predictors, and estimate them again with λ = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.closed_form import (
    cut_rank,
    gradient_size,
    reduced_rank_ridge,
    solve_directly,
)
from pcsrrr_sim.solver.data.sample import Sample
from pcsrrr_sim.solver.path import UNPENALISED, Model
from pcsrrr_sim.solver.penalty import charges, components


class Refit(NamedTuple):
    """The quadratic penalty of a refit."""

    theta: float = 0.0
    ridge: float = 0.0  # as a share of σ₁², so that it has θ's scale
    free_components: int | None = None  # if given, A comes from the selected columns alone


class Refitter:
    """Refits on one sample, with each of several penalties: all with the model's A, or none."""

    def __init__(self, sample: Sample, model: Model, refits: Sequence[Refit]) -> None:
        self._sample, self._model, self._refits = sample, model, refits

    def refit(self, selected: Ints) -> tuple[Floats, bool]:
        """Return (refits, q, selected) coefficients, and whether they converged."""
        refitted = np.zeros((len(self._refits), len(self._sample.cross), len(selected)))
        rank, converged = self._model.rank, True
        if len(selected) and self._refits[0].free_components is None:
            refitted[:], converged = self._with_models_penalty(selected, rank)
        elif len(selected):
            order = np.argsort(self._labels(selected), kind="stable")
            refitted[..., order] = self._with_own_penalty(selected[order], rank)
        return refitted, converged

    def _with_models_penalty(self, selected: Ints, rank: int) -> tuple[list[Floats], bool]:
        sample, solutions, converged = self._sample, [], True
        cross = sample.cross.take(selected, axis=1)
        parts = sample.hessians_of(selected, [r.theta for r in self._refits], self._model.shape)
        for refit, hessian in zip(self._refits, parts, strict=True):
            problem = (hessian, cross, refit.ridge and refit.ridge * sample.top_eigenvalue, rank)
            solutions.append(reduced_rank_ridge(*problem))
            if hessian.factored:  # only then is it solved iteratively
                allowed = self._model.tol * UNPENALISED * sample.l1_max
                converged &= gradient_size(solutions[-1], *problem) <= allowed
        return solutions, converged

    def _with_own_penalty(self, selected: Ints, rank: int) -> Floats:
        """Solve among the groups' components, where A is diagonal.

        The null space is charged and predicts nothing, so the solution has no part in it.
        """
        columns, labels = self._sample.columns, self._labels(selected)
        groups = np.split(selected, np.flatnonzero(np.diff(labels)) + 1)
        values, vectors = zip(*(components(*columns.smaller_gram(g)) for g in groups), strict=True)
        basis = block_diag(*vectors)
        cross = self._sample.cross[:, selected] @ basis
        counts = {refit.free_components or 1 for refit in self._refits}
        charged = {k: np.concatenate([charges(each, k) for each in values]) for k in counts}
        extra = np.array([r.theta * charged[r.free_components or 1] for r in self._refits])
        if len(groups) == 1:
            solutions = cross / (values[0] + extra[:, None])
        else:
            if columns.gram is None:
                scores = basis.T @ columns.design[selected]  # type: ignore[index]
                gram = scores @ scores.T
            else:
                gram = basis.T @ columns.gram[np.ix_(selected, selected)] @ basis
            solutions = np.array([solve_directly(gram + np.diag(e), cross, 0.0) for e in extra])
        return np.asarray(cut_rank(solutions, cross, rank) @ basis.T)

    def _labels(self, selected: Ints) -> Ints:
        return self._model.groups.labels[selected]
