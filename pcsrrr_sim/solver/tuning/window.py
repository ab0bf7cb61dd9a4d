"""The part of one model's λ grid that is computed, and when it has gone far enough."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.stepping import Solution
from pcsrrr_sim.solver.tuning.curves import Curve, is_clearly_above
from pcsrrr_sim.solver.tuning.folds import Folds, Party

PATIENCE = 10  # values of λ without a new best, after which a flat curve is given up
MANY = 400  # active predictors
LEVEL = 1e-3  # a curve that gains less than this share a value, and ever less, has levelled off
STRIDES = ((0.7, 7), (0.8, 5), (0.9, 3))  # values taken at once, by the error's ratio to the last


class Window:
    """Consecutive positions of the grid, which grow at either end."""

    def __init__(self, folds: Folds, model: Model, lams: Floats) -> None:
        self._folds, self.model, self._lams = folds, model, lams
        self._errors: dict[int, Floats] = {}  # (refits, folds)
        self._converged: dict[int, Bools] = {}
        self._profile: dict[int, Floats] = {}  # the errors of the best refit
        self._means: dict[int, float] = {}
        self.solutions: dict[int, list[Solution]] = {}  # at the ends, and around the best
        self.first = self.last = self.best = 0

    @property
    def least(self) -> float:
        return self._means[self.best]

    @property
    def best_errors(self) -> Floats:
        return self._profile[self.best]

    @property
    def _positions(self) -> range:
        return range(self.first, self.last + 1)

    def fill(self) -> None:
        """Compute the whole grid."""
        party = Party(self._folds, self.model, None)
        for start in range(0, len(self._lams), 8):  # so that few solutions are held at once
            self._advance(party, range(start, min(start + 8, len(self._lams))))

    def explore(self, neighbour: "Window | None", to_beat: float) -> None:
        """Go down from the top, or both ways from where a neighbour is at its best."""
        start, starts = 0, None
        if neighbour and self.model.alpha and neighbour.model.alpha:  # pure ridge has another grid
            self.first = start = max(neighbour.best - 1, neighbour.first)
            starts = neighbour.solutions[start] if start else None
        party = Party(self._folds, self.model, starts)
        self._advance(party, range(start, min(start + (3 if start else 8), len(self._lams))))
        self._go_down(party, to_beat)
        upward = None
        while self.first and (stride := self._stride(self._positions[::-1], to_beat)):
            upward = upward or Party(self._folds, self.model, self.solutions[self.first])
            self._advance(upward, range(self.first)[::-1][: min(stride, 2)])

    def complete_head(self) -> None:
        """Compute all values above the window, which are the cheap ones."""
        if self.first:
            self._advance(Party(self._folds, self.model, None), range(self.first))

    def curves(self) -> Iterator[Curve]:
        positions = self._positions
        errors = np.array([self._errors[j] for j in positions])
        converged = np.array([self._converged[j] for j in positions])
        lams = self._lams[self.first : self.last + 1]
        for k, refit in enumerate(self._folds.refits or [None]):
            yield Curve(self.model, refit, self.first, lams, errors[:, k], converged)

    def _go_down(self, party: Party, to_beat: float) -> None:
        while (start := self.last + 1) < len(self._lams):
            stride = self._stride(self._positions, to_beat)
            if (not stride or self._is_spent(party)) and not party.may_fall_again():
                return
            if stride == 2 and party.is_wide:  # one value too many could cost as much as the rest
                stride = 1
            self._advance(party, range(start, min(start + (stride or 2), len(self._lams))))

    def _is_spent(self, party: Party) -> bool:
        """Has the error levelled off or clearly risen, with so many active that more is slow?"""
        if party.active() <= MANY:
            return False
        gains = -np.diff([self._means[position] for position in self._positions[-4:]])
        is_level = len(gains) == 3 and 0 < gains[2] < gains[1] < gains[0] < LEVEL * self.least
        has_risen = gains[-1] < 0 and is_clearly_above(self._profile[self.last], self.best_errors)
        return is_level or bool(has_risen)

    def _stride(self, positions: range, to_beat: float) -> int:
        """Say how many more values to compute beyond the last of ``positions``.

        None once the error has turned up: two values past the best, still rising, and clearly
        above it. Any rise will do for a model that has found the signal, and yet has clearly
        lost to another, whose error is ``to_beat``.
        """
        if len(positions) < 2:
            return 1
        end, previous = self._means[positions[-1]], self._means[positions[-2]]
        behind, has_lost = abs(positions[-1] - self.best), self.least > 1.01 * to_beat
        if self.first and has_lost and 0 <= PATIENCE * (previous - end) < end - to_beat:
            return int(len(positions) < 5)  # falling, but too slowly to catch up
        if end <= self.least:
            ratio = end / previous if previous else 1.0
            return next((n for below, n in STRIDES if ratio < below), 1 if has_lost else 2)
        if end > previous and has_lost:
            return 0
        rising = behind >= 2 and end > previous
        if rising and is_clearly_above(self._profile[positions[-1]], self.best_errors):
            return 0
        return int(behind < PATIENCE or end < 0.995 * previous)

    def _advance(self, party: Party, positions: range) -> None:
        errors, converged, solutions = party.advance(self._lams[list(positions)])
        for j, position in enumerate(positions):
            means = errors[j].sum(axis=1) / errors.shape[2]
            self._errors[position], self._converged[position] = errors[j], converged[j]
            self._profile[position], self._means[position] = errors[j, means.argmin()], means.min()
            self.solutions[position] = [fold[j] for fold in solutions]
        self.first, self.last = min(self._means), max(self._means)
        self.best = min(self._means, key=lambda position: (self._means[position], position))
        kept = {self.first, self.first + 1, self.best - 1, self.best, self.last}
        self.solutions = {j: each for j, each in self.solutions.items() if j in kept}
