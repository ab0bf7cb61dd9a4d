"""A path along λ on each fold, the CV curve that they give, and the choice among curves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Bools, Floats
from pcsrrr_sim.solver.continuation import Continuation, WarmStart
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.path import LambdaPath, Model, Solutions
from pcsrrr_sim.solver.relax import Refit, Refitter

Map = Callable[..., Iterator[Any]]  # the built-in, or a thread pool's

LONGEST_BATCH = 8  # values that are solved in one call; all their coefficients are held at once
Rule = Literal["min", "1se", "close"]

CLOSE = 0.002  # of the lowest error, within which the rule "close" sees no difference
MOST_GIVEN_AWAY = 0.5  # of a clear gain over the empty model, with scaled responses

# An error is clearly above the best if it is so by this many standard errors of the folds' paired
# differences, and by this share: five folds can agree on a difference that is too small to matter.
STANDARD_ERRORS = 2.0
CLEAR_SHARE = 0.005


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


@dataclass(frozen=True)
class Curve:
    """One model's held-out errors, on the part of its grid that was computed."""

    model: Model
    refit: Refit | None
    first: int  # the position of lams[0] in the grid
    lams: Floats
    errors: Floats  # (values, folds)
    converged: Bools  # (values, folds)
    shares: Floats  # (folds,): of the held-out cells, over which the errors are pooled

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.errors @ self.shares)

    @property
    def standard_error(self) -> Floats:
        return standard_error(self.errors, self.shares)


class Choice(NamedTuple):
    """A point of the grid: one model's CV curve, and a position along its λ."""

    curve: Curve
    position: int


def choose(curves: Sequence[Curve], rule: Rule) -> Choice:
    """Take the lowest error, or the simplest model whose error is within the rule's bound.

    Simplest is the lowest rank, and then the largest λα. Ties go to the earlier curve.
    """
    best = min(curves, key=lambda curve: curve.mean.min())
    position = int(best.mean.argmin())
    if rule == "min":
        return Choice(best, position)
    bound = bound_for(rule, best)

    def complexity(choice: Choice) -> tuple[float, ...]:
        curve, at = choice
        l1 = np.float32(curve.model.alpha * curve.lams[at])  # equal but for rounding is equal
        return curve.model.rank, -float(l1), curve.mean[at]

    near = [curve for curve in curves if curve.mean.min() <= bound]
    return min((Choice(c, int(np.argmax(c.mean <= bound))) for c in near), key=complexity)


def bound_for(rule: Rule, best: Curve) -> float:
    """Return the highest error that is as good as the lowest, which is on this curve.

    Scaling gives a response that is nearly constant a few huge errors, the same in every model.
    They inflate the standard error, so it may not give away much of a gain that the folds agree on.
    """
    at = int(best.mean.argmin())
    margin = CLOSE * best.mean[at] if rule == "close" else best.standard_error[at]
    if best.model.scale_y and is_clearly_above(best.errors[0], best.errors[at], best.shares):
        margin = min(margin, MOST_GIVEN_AWAY * (best.mean[0] - best.mean[at]))
    return float(best.mean[at] + margin) * (1 + 1e-12)  # so that rounding cannot exclude the best


def standard_error(errors: Floats, shares: Floats) -> Floats:
    """Return the standard error of the pooled CV error.

    Folds are the last axis, and one's variance falls with its size.
    """
    spread = np.square(errors - (errors @ shares)[..., None]) @ shares
    return np.asarray(np.sqrt(spread / max(len(shares) - 1, 1)))


def is_clearly_above(
    errors: Floats, best: Floats, shares: Floats, doubt: float = STANDARD_ERRORS
) -> bool:
    """Compare two models by their errors on the same folds. ``doubt`` is in standard errors."""
    rise = errors - best
    least = max(CLEAR_SHARE * float(best @ shares), doubt * float(standard_error(rise, shares)))
    return bool(rise @ shares > least)
