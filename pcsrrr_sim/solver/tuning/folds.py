"""The folds of a dataset, each with its own path along λ."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.continuation import Continuation, WarmStart
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import HeldOut
from pcsrrr_sim.solver.path import LambdaPath, Model
from pcsrrr_sim.solver.relax import Refit, Refitter

Map = Callable[..., Iterator[Any]]  # the built-in, or a thread pool's

LONGEST_BATCH = 8  # values that are solved in one call; all their coefficients are held at once


class Folds:
    """What all models share. They may differ in rank and penalties only."""

    def __init__(self, dataset: Dataset, refits: Sequence[Refit], each: Map = map) -> None:
        self.dataset, self.refits, self.each = dataset, refits, each
        self.count, self.shares = len(dataset.splits), dataset.held_out_shares
        self._held_out: dict[int, HeldOut] = {}
        self._refitted: dict[tuple[int, Model], dict[bytes, tuple[Floats, bool]]] = {}

    def keeps(self, model: Model, fold: int) -> bool:
        """Say whether a fold's rows stay in memory between one use and the next."""
        return self.dataset.keeps(model.coordinates, fold) and not self.dataset.is_large

    def errors(self, fold: int, path: LambdaPath, coefs: Floats) -> tuple[Floats, Bools]:
        """Return the errors of solutions as (values, refits), and whether the refits converged."""
        held_out = self._held_out.get(fold)
        if held_out is None:
            held_out = path.training.held_out(self.dataset.splits[fold][1])
            if self.keeps(path.model, fold):
                self._held_out[fold] = held_out
        if not self.refits:
            return held_out.errors(coefs)[:, None], np.ones(len(coefs), bool)
        model = replace(path.model, alpha=1.0, theta=0.0)  # a refit has weights of its own
        known, scores = self._refitted.setdefault((fold, model), {}), []
        for each in coefs:  # many values and models select alike
            selected = np.flatnonzero(each.any(axis=0))
            key = selected.tobytes()
            if key not in known:
                refitted, converged = Refitter(path.training, model, self.refits).refit(selected)
                known[key] = held_out.errors(refitted, selected), converged
            scores.append(known[key])
        return np.array([errors for errors, _ in scores]), np.array([ok for _, ok in scores])


class FoldPaths:
    """One model's paths, one on each fold: from λ_max, or from a warm start for each."""

    def __init__(
        self, folds: Folds, model: Model, warm_starts: Sequence[WarmStart] | None = None
    ) -> None:
        self._folds, self._model, self._warm_starts = folds, model, warm_starts
        self._continuations: dict[int, Continuation] = {}
        self._paths: dict[int, LambdaPath] = {}  # of the folds whose training data stay in memory

    def extend(self, lams: Floats) -> tuple[Floats, Bools, list[list[WarmStart]]]:
        """Solve at further values of λ, on the scale of all rows.

        Return the (values, refits, folds) errors, the (values, folds) convergence, and for each
        fold a warm start at each value.
        """
        count = self._folds.count
        parts = self._folds.each(self._extend, range(count), [lams] * count)
        errors, converged, warm_starts = zip(*parts, strict=True)
        return np.stack(errors, axis=-1), np.stack(converged, axis=-1), list(warm_starts)

    def count_active(self) -> int:
        """Return the number of predictors in the first fold's last solution."""
        return self._continuations[0].count_active()

    @contextmanager
    def using(self, fold: int) -> Iterator[LambdaPath]:
        """Yield a fold's path. Large data are held for only the folds that are in use."""
        path = self._path(fold)
        yield path
        if self._folds.dataset.is_large:
            path.training.release()

    def _path(self, fold: int) -> LambdaPath:
        if fold in self._paths:
            return self._paths[fold]
        dataset, coordinates = self._folds.dataset, self._model.coordinates
        continuation = self._continuations.get(fold)
        if continuation is None and self._warm_starts is not None:
            continuation = Continuation.at(self._warm_starts[fold])
        path = LambdaPath(dataset.training_data(coordinates, fold), self._model, continuation)
        self._continuations[fold] = path.continuation
        if self._folds.keeps(self._model, fold):
            self._paths[fold] = path
        return path

    def _extend(self, fold: int, lams: Floats) -> tuple[Floats, Bools, list[WarmStart]]:
        lams = lams * self._folds.dataset.share(fold)  # the loss is a sum
        errors, converged, warm_starts = [], [], []
        with self.using(fold) as path:
            for start in range(0, len(lams), LONGEST_BATCH):
                batch = lams[start : start + LONGEST_BATCH]
                solutions = path.extend(batch)
                batch_errors, refits_converged = self._folds.errors(fold, path, solutions.coefs)
                errors.append(batch_errors)
                converged.append(solutions.converged & refits_converged)
                for coefs, l1 in zip(solutions.coefs, self._model.l1_per_lam * batch, strict=True):
                    warm_starts.append(path.continuation.warm_start(coefs, l1))
        return np.concatenate(errors), np.concatenate(converged), warm_starts
