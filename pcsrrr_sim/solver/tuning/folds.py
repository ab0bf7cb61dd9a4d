"""The folds of a dataset, each with its own path along λ."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.continuation import Continuation, WarmStart
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.path import LambdaPath, Model, Solutions
from pcsrrr_sim.solver.relax import Refit, Refitter

Map = Callable[..., Iterator[Any]]  # the built-in, or a thread pool's

LONGEST_BATCH = 8  # values that are solved in one call; all their coefficients are held at once


class Folds:
    """What all models share. They may differ in rank and penalties only."""

    def __init__(self, dataset: Dataset, refits: Sequence[Refit], each: Map = map) -> None:
        self.dataset, self.refits, self.each = dataset, refits, each
        self.count, self.shares = len(dataset.splits), dataset.held_out_shares
        self.training_shares = [dataset.share(fold) for fold in range(self.count)]
        self._refitted: dict[tuple[int, Model], dict[bytes, tuple[Floats, bool]]] = {}

    def keeps(self, model: Model, fold: int) -> bool:
        """Say whether a fold's rows stay in memory between one use and the next."""
        return self.dataset.keeps(model.coordinates, fold) and not self.dataset.is_large

    def errors(self, fold: int, path: LambdaPath, solutions: Solutions) -> tuple[Floats, Bools]:
        """Return the (values, refits) errors of solutions, and whether each value converged."""
        held_out = path.training.held_out(self.dataset.splits[fold][1])
        if not self.refits:
            return held_out.errors(solutions.coefs)[:, None], solutions.converged
        model = replace(path.model, alpha=1.0, theta=0.0)  # a refit has weights of its own
        known, scores = self._refitted.setdefault((fold, model), {}), []
        for each in solutions.coefs:  # many values and models select alike
            selected = np.flatnonzero(each.any(axis=0))
            key = selected.tobytes()
            if key not in known:
                refitted, converged = Refitter(path.training, model, self.refits).refit(selected)
                known[key] = held_out.errors(refitted, selected), converged
            scores.append(known[key])
        errors, refits_converged = map(np.array, zip(*scores, strict=True))
        return errors, solutions.converged & refits_converged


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
        folds = self._folds
        errors = np.empty((len(lams), len(folds.refits) or 1, folds.count))
        converged = np.empty((len(lams), folds.count), bool)
        on_folds = np.outer(folds.training_shares, lams).tolist()  # the loss is a sum

        def follow(fold: int) -> list[WarmStart]:
            warm_starts: list[WarmStart] = []
            with self.path(fold) as path:
                for start in range(0, len(lams), LONGEST_BATCH):
                    some = slice(start, start + LONGEST_BATCH)
                    batch = on_folds[fold][some]
                    solved = path.extend(batch)
                    errors[some, :, fold], converged[some, fold] = folds.errors(fold, path, solved)
                    l1s = [self._model.l1_per_lam * lam for lam in batch]
                    warm_starts += path.continuation.warm_starts(solved.coefs, l1s)
            return warm_starts

        return errors, converged, list(folds.each(follow, range(folds.count)))

    def count_active(self) -> int:
        """Return the number of predictors in the first fold's last solution."""
        return self._continuations[0].count_active()

    @contextmanager
    def path(self, fold: int) -> Iterator[LambdaPath]:
        """Lend a fold's path. Large data are held only while it is in use."""
        path = self._paths[fold] if fold in self._paths else self._resumed(fold)
        yield path
        if self._folds.dataset.is_large:
            path.training.release()

    def _resumed(self, fold: int) -> LambdaPath:
        dataset, coordinates = self._folds.dataset, self._model.coordinates
        continuation = self._continuations.get(fold)
        if continuation is None and self._warm_starts is not None:
            continuation = Continuation.at(self._warm_starts[fold])
        path = LambdaPath(dataset.training_data(coordinates, fold), self._model, continuation)
        self._continuations[fold] = path.continuation
        if self._folds.keeps(self._model, fold):
            self._paths[fold] = path
        return path
