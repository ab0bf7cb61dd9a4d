"""The folds of a dataset, walking along λ in step."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.sample import HeldOut
from pcsrrr_sim.solver.path import Model, Path
from pcsrrr_sim.solver.relax import Refit, Refitter
from pcsrrr_sim.solver.stepping import Solution, Walker

Map = Callable[..., Iterator[Any]]  # the built-in, or a thread pool's


class Folds:
    """What all models share. They may differ in rank and penalties only."""

    def __init__(self, dataset: Dataset, refits: Sequence[Refit], each: Map = map) -> None:
        self.dataset, self.refits, self.each = dataset, refits, each
        self.count = len(dataset.splits)
        self._held_out: dict[int, HeldOut] = {}
        self._refitted: dict[tuple[object, ...], tuple[Floats, bool]] = {}

    def errors(self, fold: int, path: Path, coefs: Floats) -> tuple[Floats, Bools]:
        """Return the errors of solutions as (values, refits), and whether the refits converged."""
        if (held_out := self._held_out.get(fold)) is None:
            held_out = path.sample.held_out(self.dataset.splits[fold][1])
            if self.dataset.keeps(path.model.view, fold):
                self._held_out[fold] = held_out
        if not self.refits:
            return held_out.errors(coefs)[:, None], np.ones(len(coefs), bool)
        model, scores = path.model, []
        for each in coefs:  # many values and models select alike
            selected = np.flatnonzero(each.any(axis=0))
            key = (fold, model.rank, model.free_components, selected.tobytes())
            if key not in self._refitted:
                refitter = Refitter(path.sample, model, self.refits)
                refitted, converged = refitter.refit(selected)
                self._refitted[key] = held_out.errors(refitted, selected), converged
            scores.append(self._refitted[key])
        return np.array([errors for errors, _ in scores]), np.array([ok for _, ok in scores])


class Party:
    """One model's paths, one on each fold: from λ_max, or from another model's solutions."""

    def __init__(self, folds: Folds, model: Model, starts: Sequence[Solution] | None) -> None:
        self._folds, self._model = folds, model
        self._walkers = {k: Walker.at(start) for k, start in enumerate(starts or ())}
        self._paths: dict[int, Path] = {}

    def advance(self, lams: Floats) -> tuple[Floats, Bools, list[list[Solution]]]:
        """Return errors as (values, refits, folds), convergence, and each fold's solutions."""
        count = self._folds.count
        parts = self._folds.each(self._advance, range(count), [lams] * count)
        errors, converged, solutions = zip(*parts, strict=True)
        return np.stack(errors, axis=-1), np.stack(converged, axis=-1), list(solutions)

    def active(self) -> int:
        return self._walkers[0].active()

    @property
    def is_wide(self) -> bool:
        return self._folds.dataset.sample(self._model.view).gram is None

    def may_fall_again(self) -> bool:
        return self._path(0).may_fall_again()

    def _advance(self, fold: int, lams: Floats) -> tuple[Floats, Bools, list[Solution]]:
        path = self._path(fold)
        lams = lams * (path.sample.count / len(self._folds.dataset.X))  # the loss is a sum
        stretch = path.extend(lams)
        errors, refitted = self._folds.errors(fold, path, stretch.coefs)
        l1s = (self._model.alpha * lams).tolist()
        solutions = [path.walker.solution(*pair) for pair in zip(stretch.coefs, l1s, strict=True)]
        return errors, stretch.converged & refitted, solutions

    def _path(self, fold: int) -> Path:
        if (path := self._paths.get(fold)) is None:
            dataset, view = self._folds.dataset, self._model.view
            path = Path(dataset.sample(view, fold), self._model, self._walkers.get(fold))
            self._walkers[fold] = path.walker
            if dataset.keeps(view, fold):
                self._paths[fold] = path
        return path
