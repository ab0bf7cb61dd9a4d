"""Cross-validation: every fold walks down the same λ grid, in step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats, Ints
from pcsrrr_sim.solver.kernels.stretch import prediction_errors
from pcsrrr_sim.solver.path import Model, Path
from pcsrrr_sim.solver.relax import Refit, Refitter
from pcsrrr_sim.solver.sample import Dataset, Sample

Rule = Literal["min", "1se"]

PATIENCE = 10  # values of λ without a new best, after which a flat curve is given up


@dataclass(frozen=True)
class Curve:
    """One model's held-out errors, as far down the grid as it was followed."""

    model: Model
    refit: Refit | None
    lams: Floats
    errors: Floats  # (values, folds)
    converged: Bools  # (values, folds)

    @property
    def mean(self) -> Floats:
        return np.asarray(self.errors.mean(axis=1))

    @property
    def standard_error(self) -> Floats:
        return _standard_error(self.errors)


class Choice(NamedTuple):
    curve: Curve
    position: int


class Fold:
    """A training sample and its held-out rows."""

    def __init__(self, sample: Sample, rows: Ints, model: Model, refits: Sequence[Refit]) -> None:
        self.sample = sample
        self._held_out = sample.held_out(rows)
        self._refitter = Refitter(sample, model, refits) if refits else None
        self._scored: dict[tuple[int, bytes], tuple[Floats, bool]] = {}

    def score(self, path: Path, lams: Floats) -> tuple[Floats, Bools]:
        """Extend a path. Return errors as (values, refits), and which values converged."""
        share = self.sample.count / len(self.sample.moments.X)  # the loss is a sum over rows
        stretch = path.extend(share * lams)
        if self._refitter is None:
            return prediction_errors(stretch.coefs, *self._held_out)[:, None], stretch.converged
        scores = [self._relaxed(self._refitter, coefs, path.model.rank) for coefs in stretch.coefs]
        errors, converged = zip(*scores, strict=True)
        return np.array(errors), stretch.converged & converged

    def _relaxed(self, refitter: Refitter, coefs: Floats, rank: int) -> tuple[Floats, bool]:
        key = (rank, np.packbits(coefs.any(axis=0)).tobytes())  # many values select alike
        if key not in self._scored:
            refitted, converged = refitter.refit(coefs, rank)
            self._scored[key] = prediction_errors(refitted, *self._held_out), converged
        return self._scored[key]


def cross_validate(
    dataset: Dataset,
    grids: Sequence[tuple[Model, Floats]],
    refits: Sequence[Refit],
    early_stop: bool,
) -> Iterator[Curve]:
    """Yield a curve for each model, or for each model and refit.

    The models may differ in rank, α and θ only.
    """
    first = grids[0][0]
    samples = dataset.samples(first.standardize, first.groups)[1:]
    folds = [
        Fold(sample, rows, first, refits)
        for sample, (_, rows) in zip(samples, dataset.splits, strict=True)
    ]
    to_beat = np.inf
    for model, lams in grids:
        errors, converged = _walk(folds, model, lams, max(len(refits), 1), early_stop, to_beat)
        to_beat = min(to_beat, errors.mean(axis=2).min())
        for k, refit in enumerate(refits or [None]):
            yield Curve(model, refit, lams[: len(errors)], errors[:, k], converged)


def choose(curves: Sequence[Curve], rule: Rule) -> Choice:
    """Take the lowest error or, within one standard error of it, the simplest model.

    Simplest is the lowest rank, and then the largest λα. Ties go to the earlier curve.
    """
    best = min(curves, key=lambda curve: curve.mean.min())
    position = int(best.mean.argmin())
    if rule == "min":
        return Choice(best, position)
    bound = best.mean[position] + best.standard_error[position]

    def complexity(choice: Choice) -> tuple[float, ...]:
        curve, at = choice
        l1 = np.float32(curve.model.alpha * curve.lams[at])  # equal but for rounding is equal
        return curve.model.rank, -float(l1), curve.mean[at]

    near = [curve for curve in curves if curve.mean.min() <= bound]
    return min((Choice(c, int(np.argmax(c.mean <= bound))) for c in near), key=complexity)


def _walk(
    folds: Sequence[Fold], model: Model, lams: Floats, width: int, early_stop: bool, to_beat: float
) -> tuple[Floats, Bools]:
    paths = [Path(fold.sample, model) for fold in folds]
    errors = np.empty((len(lams), width, len(folds)))
    converged = np.empty((len(lams), len(folds)), dtype=bool)
    done, stride = 0, 6 if early_stop else len(lams)
    while stride and done < len(lams):
        ahead = slice(done, done + stride)
        for k, (fold, path) in enumerate(zip(folds, paths, strict=True)):
            errors[ahead, :, k], converged[ahead, k] = fold.score(path, lams[ahead])
        done = min(done + stride, len(lams))
        best_refit = errors[:done].sum(axis=2).argmin(axis=1)
        stride = _next_stride(errors[np.arange(done), best_refit], to_beat)
    return errors[:done], converged[:done]


def _next_stride(errors: Floats, to_beat: float) -> int:
    """Say how many more values to compute: none once the error has clearly turned up.

    Clearly is two values past the best, still rising, and above it by 0.5% and by two
    standard errors of the folds' paired differences. Any rise will do for a model that has
    found the signal, and yet has lost to an earlier one, whose error is ``to_beat``.
    """
    mean = errors.sum(axis=1) / errors.shape[1]
    behind = int(mean[::-1].argmin())
    has_lost = to_beat < mean.min() < 0.9 * mean[0]
    if behind == 0:
        ratio = mean[-1] / mean[-2] if len(mean) > 1 and mean[-2] else 1.0
        return 4 if ratio < 0.8 else 1 if has_lost and ratio > 0.95 else 2
    if has_lost and mean[-1] > mean[-2]:
        return 0
    if behind >= 2 and mean[-1] > mean[-2]:
        rise = errors[-1] - errors[-1 - behind]
        if rise.mean() > max(2 * _standard_error(rise), 0.005 * mean.min()):
            return 0
    return int(behind < PATIENCE)


def _standard_error(errors: Floats) -> Floats:
    folds = errors.shape[-1]
    return np.asarray(errors.std(axis=-1) / np.sqrt(max(folds - 1, 1)))
