"""The relaxed refit: keep the selected predictors, and estimate them again with λ = 0."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.closed_form import (
    cut_rank,
    gradient_size,
    is_solved_iteratively,
    reduced_rank_ridge,
    solve_directly,
)
from pcsrrr_sim.solver.data.missing import MissingValues
from pcsrrr_sim.solver.data.training import TrainingData
from pcsrrr_sim.solver.filling import Filling, Solved
from pcsrrr_sim.solver.path import UNPENALISED, Model
from pcsrrr_sim.solver.penalty import components


class Refit(NamedTuple):
    """The quadratic penalty of a refit."""

    theta: float = 0.0
    ridge: float = 0.0  # as a share of σ₁², so that it has θ's scale
    free_components: int | None = None  # if given, A comes from the selected columns alone


class Refitter:
    """The refits of one fit, one for each penalty: all with the model's A, or none."""

    def __init__(self, training: TrainingData, model: Model, refits: Sequence[Refit]) -> None:
        self._training, self._model, self._refits = training, model, refits

    def refit(self, selected: Ints) -> tuple[Floats, bool]:
        """Return (refits, q, selected) coefficients, and whether they converged."""
        cross = self._training.cross.take(selected, axis=1)
        if not len(selected):
            return np.zeros((len(self._refits), *cross.shape)), True
        if self._training.missing_values is None:
            return self._solve(selected, cross, self._model.rank)
        return self._solve_with_missing(
            selected, cross, self._training.missing_values.restricted(selected)
        )

    @property
    def _threshold(self) -> float:
        return self._model.tol * UNPENALISED * self._training.l1_max

    def _solve(self, selected: Ints, cross: Floats, rank: int) -> tuple[Floats, bool]:
        if self._refits[0].free_components is None:
            return self._with_models_penalty(selected, cross, rank)
        order = np.argsort(self._labels(selected), kind="stable")
        refitted = np.empty((len(self._refits), *cross.shape))
        refitted[..., order] = self._with_own_penalty(selected[order], cross[:, order], rank)
        return refitted, True

    def _solve_with_missing(
        self, selected: Ints, cross: Floats, missing_values: MissingValues
    ) -> tuple[Floats, bool]:
        """Refit where responses are missing.

        At full rank a refit is linear in YᵀX, so one inverse serves every filling.
        """

        def solve(inverse: Floats, filled: Floats, *_: float) -> Solved:
            return Solved(cut_rank(filled @ inverse, filled, self._model.rank))

        inverses, _ = self._solve(selected, np.eye(len(selected)), len(selected))
        filling, coefs = Filling(missing_values, cross), np.zeros(cross.shape)
        refitted, converged = np.empty((len(inverses), *cross.shape)), True
        for k in reversed(range(len(inverses))):  # each starts from the next larger penalty's
            coefs, violation, _ = filling.solve(
                partial(solve, inverses[k]), coefs, self._threshold, self._model.max_iter
            )
            refitted[k] = coefs
            converged &= violation <= self._threshold
        return refitted, converged

    def _with_models_penalty(self, selected: Ints, cross: Floats, rank: int) -> tuple[Floats, bool]:
        training, solutions, converged = self._training, [], True
        parts = training.hessians_of(
            selected, [r.theta for r in self._refits], self._model.penalty_form
        )
        for refit, hessian in zip(self._refits, parts, strict=True):
            ridge = refit.ridge * training.top_eigenvalue if refit.ridge else 0.0
            coefs = reduced_rank_ridge(hessian, cross, ridge, rank)
            if is_solved_iteratively(hessian, cross):
                converged &= gradient_size(coefs, hessian, cross, ridge, rank) <= self._threshold
            solutions.append(coefs)
        return np.array(solutions), converged

    def _with_own_penalty(self, selected: Ints, cross: Floats, rank: int) -> Floats:
        """Solve among the groups' components, where A is diagonal.

        The null space is charged and predicts nothing, so the solution has no part in it.
        """
        columns, labels = self._training.columns, self._labels(selected)
        groups = np.split(selected, np.flatnonzero(np.diff(labels)) + 1)
        values, vectors = zip(*(components(*columns.smaller_gram(g)) for g in groups), strict=True)
        basis = block_diag(*vectors)
        cross = cross @ basis
        counts = {refit.free_components or 1 for refit in self._refits}
        forms = {k: replace(self._model.penalty_form, free_components=k) for k in counts}
        charged = {k: np.concatenate(list(map(form.charges, values))) for k, form in forms.items()}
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
