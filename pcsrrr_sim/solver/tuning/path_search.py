"""The search along one model's λ grid, and the evidence that makes it go on.

An error can be flat or rising for decades of λ and then fall, because the signal lies in
directions of small variance. Ridge regression finds such a signal if it is spread over the
predictors. Correlations find it if it is in a few predictors with small units.

Both work from the gradient. That is XᵀR for the residuals R, less what the rank and θ hold back,
and so it shows just the signal that a smaller λ could still let in.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from pcsrrr_sim.common.arrays import Bools, Floats
from pcsrrr_sim.solver.continuation import WarmStart
from pcsrrr_sim.solver.data.training import TrainingData
from pcsrrr_sim.solver.path import LambdaPath, Model
from pcsrrr_sim.solver.penalty import NULL_SHARE
from pcsrrr_sim.solver.tuning.folds import (
    LONGEST_BATCH,
    STANDARD_ERRORS,
    Curve,
    FoldPaths,
    Folds,
    standard_error,
)

HORIZON = 7  # values of λ, a decade of the default grid, over which a trend is projected
NEGLIGIBLE = 0.001  # a projected gain below this share of the error is not worth having
FEW_ACTIVE = 20  # with fewer active predictors a further value costs little, and is computed
SMALL_DATA = 60_000  # n·p·q: up to here a whole path is cheap, and chance dips are common

# Above this many active predictors, CV errors are compared without their standard errors, and the
# penalties are tuned at the best rank alone. On genetic markers that saves nearly all the time.
COSTLY = 1000  # active predictors

# These affect only the time.
LARGE_DATA = 2_000_000  # cells of X: beyond this, a path begins with as few values as a neighbour's
STEEP_FALLS = (0.01, 0.05, 0.15)  # shares of the error; past each, one more value is taken at once
RIDGE_SHARES = np.geomspace(1e2, NULL_SHARE, 43)  # of σ₁²: the penalties that ridge is scored at
RIDGE_GAIN = 0.01  # the share of the error that ridge must remove
CHANCE_FINDS = 0.5  # predictors that pure noise would show as correlated with the residuals


class PathSearch:
    """The CV errors of one model at consecutive positions of its grid, ``first`` to ``last``."""

    def __init__(self, folds: Folds, model: Model, lams: Floats) -> None:
        self._folds, self.model, self._lams = folds, model, lams
        self._errors: dict[int, Floats] = {}  # by position: (refits, folds)
        self._converged: dict[int, Bools] = {}  # (folds,)
        self._fold_errors: dict[int, Floats] = {}  # (folds,): those of the best refit
        self._means: dict[int, float] = {}
        self._warm_starts: dict[int, list[WarmStart]] = {}  # where another path may begin
        self.first = self.last = self.best = 0
        self.is_costly = False

    @property
    def least(self) -> float:
        """The lowest mean error so far."""
        return self._means[self.best]

    @property
    def best_errors(self) -> Floats:
        """Each fold's error at the best position."""
        return self._fold_errors[self.best]

    @property
    def doubt(self) -> float:
        """The standard errors by which its errors may still turn out lower."""
        return 0.0 if self.is_costly else STANDARD_ERRORS

    def compute_all(self) -> None:
        self._compute(FoldPaths(self._folds, self.model), range(len(self._lams)))

    def complete(self) -> None:
        """Compute the values above the first, which are cheap. On small data, compute all."""
        self._compute(FoldPaths(self._folds, self.model), range(self.first))
        dataset = self._folds.dataset
        if dataset.X.size * dataset.Y.shape[1] <= SMALL_DATA:
            paths = FoldPaths(self._folds, self.model, self._warm_starts[self.last])
            self._compute(paths, range(self.last + 1, len(self._lams)))

    def warm_start(self) -> tuple[int, list[WarmStart]]:
        """Return the position just above the best, and each fold's solution there."""
        position = max(j for j in self._warm_starts if j < self.best or j == self.first)
        return position, self._warm_starts[position]

    def search(self, neighbour: "PathSearch | None", to_beat: float) -> None:
        """Go down from λ_max, or both ways from where a neighbouring model is at its best.

        A direction is followed while the error may still get below ``to_beat``, and below this
        model's own best. Downwards it is also followed while there is evidence of more signal.
        """
        if not self.model.alpha:  # pure ridge has a grid of its own, and no active set to judge by
            self.compute_all()
            return
        start, warm_starts = 0, None
        if neighbour is not None and neighbour.model.alpha:
            start, warm_starts = neighbour.warm_start()
        end = len(self._lams)
        paths = FoldPaths(self._folds, self.model, warm_starts)
        count = 3 if start or self._folds.dataset.X.size > LARGE_DATA else LONGEST_BATCH
        self._compute(paths, range(start, min(start + count, end)))
        while self.last + 1 < end and (
            self._may_win(self.last, self.last - 1, to_beat) or self._may_fall_again(paths)
        ):
            self._compute(paths, range(self.last + 1, min(self.last + 1 + self._batch(), end)))
        upward = FoldPaths(self._folds, self.model, self._warm_starts[self.first])
        while self.first > 0 and self._may_win(self.first, self.first + 1, to_beat):
            self._compute(upward, range(self.first - 1, self.first))

    def curves(self) -> Iterator[Curve]:
        """Yield the CV curve of each refit, or the model's own if there are none."""
        positions = range(self.first, self.last + 1)
        errors = np.array([self._errors[j] for j in positions])
        converged = np.array([self._converged[j] for j in positions])
        lams = self._lams[self.first : self.last + 1]
        for k, refit in enumerate(self._folds.refits or [None]):
            yield Curve(
                self.model, refit, self.first, lams, errors[:, k], converged, self._folds.shares
            )

    def _may_win(self, end: int, previous: int, to_beat: float) -> bool:
        """Project the last change in the error, as hopefully as the folds' spread allows."""
        falls = self._fold_errors[previous] - self._fold_errors[end]
        shares = self._folds.shares
        fall = falls @ shares + self.doubt * standard_error(falls, shares)
        projected = self._means[end] - HORIZON * fall
        return bool(projected < (1 - NEGLIGIBLE) * min(self.least, to_beat))

    def _batch(self) -> int:
        """Return how many values of λ to take in one call: more while the error falls steeply."""
        fall = 1 - self._means[self.last] / (self._means[self.last - 1] or 1.0)
        return 1 + int(np.searchsorted(STEEP_FALLS, fall))

    def _may_fall_again(self, paths: FoldPaths) -> bool:
        """Ask the first fold alone, which saves a decomposition of each of the others."""
        if paths.count_active() < FEW_ACTIVE:
            return True
        with paths.path(0) as path:
            return has_signal_left(path)

    def _compute(self, paths: FoldPaths, positions: range) -> None:
        if not positions:
            return
        errors, converged, warm_starts = paths.extend(self._lams[positions.start : positions.stop])
        self.is_costly |= paths.count_active() > COSTLY
        means = errors @ self._folds.shares
        for j, (position, refit) in enumerate(zip(positions, means.argmin(axis=1), strict=True)):
            self._errors[position] = errors[j]
            self._converged[position] = converged[j]
            self._fold_errors[position] = errors[j, refit]
            self._means[position] = float(means[j, refit])
            self._warm_starts[position] = [fold[j] for fold in warm_starts]
        self._update_ends()

    def _update_ends(self) -> None:
        self.first, self.last = min(self._means), max(self._means)
        self.best = min(self._means, key=lambda position: (self._means[position], position))
        needed = {self.first, self.first + 1, self.best - 1, self.best, self.last}
        self._warm_starts = {j: each for j, each in self._warm_starts.items() if j in needed}


def has_signal_left(path: LambdaPath) -> bool:
    """Look at the residuals of a path's last solution."""
    training, gradient, residual_squares = path.training, path.gradient(), path.residual_squares()
    if training.l1_max == 0 or residual_squares <= 0:
        return False
    inactive = np.count_nonzero(path.continuation.history.last, axis=0) == 0
    if _has_correlated_predictor(training, gradient, residual_squares, inactive):
        return True
    return ridge_gain(training, gradient, residual_squares) > RIDGE_GAIN


def ridge_gain(training: TrainingData, gradient: Floats, residual_squares: float) -> float:
    """Return the share of the residuals' error that the best ridge fit to them removes.

    X is standardised for it. The error is that of generalised CV, which one decomposition
    gives at every penalty.
    """
    values, projected = training.on_components(gradient)
    explained = np.square(projected).sum(axis=0) / values
    rows = max(training.degrees_of_freedom, 1)
    spare_rows = max(rows - len(values), 0)
    unexplained = max(residual_squares - explained.sum(), 0.0) if spare_rows else 0.0
    ridges = values[0] * RIDGE_SHARES[:, None]
    kept = ridges / (values + ridges)  # of each component of the residuals
    errors = (unexplained + np.square(kept) @ explained) / np.square(spare_rows + kept.sum(axis=1))
    with_no_fit = (unexplained + explained.sum()) / rows**2
    return float((with_no_fit - errors.min()) * rows**2 / residual_squares)


def _has_correlated_predictor(
    training: TrainingData, gradient: Floats, residual_squares: float, inactive: Bools
) -> bool:
    """Say whether an inactive predictor is correlated with the residuals beyond chance.

    λ keeps such a predictor out only because its values are small beside the active ones'.
    """
    inactive = inactive & (training.squares > 0)
    if not inactive.any():
        return False
    variance = residual_squares / (training.count * len(training.cross))
    largest = np.max(np.square(gradient).sum(axis=0)[inactive] / training.squares[inactive])
    return bool(largest > variance * chdtri(len(gradient), CHANCE_FINDS / inactive.sum()))
