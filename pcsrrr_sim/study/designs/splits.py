"""Scenarios that split real data at random."""

from dataclasses import dataclass

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.study.designs.draw import Draw, Members, Shape
from pcsrrr_sim.study.records import Values


@dataclass(frozen=True)
class RandomSplit:
    X: Floats
    Y: Floats
    groups: Members | None
    n_train: int
    scale_y: str
    fingerprint: str
    unpenalized: tuple[int, ...] = ()
    subjects: Ints | None = None  # numbered from 0

    @property
    def values(self) -> Values:
        return {"n_train": self.n_train}

    all_values = seed_values = values

    @property
    def shape(self) -> Shape:
        p = self.X.shape[1] - len(self.unpenalized)
        return Shape(self.n_train, p, self.Y.shape[1], len(self.X) - self.n_train)

    def draw(self, rng: np.random.Generator) -> Draw:
        train, test = self._split(rng)
        Y = self.Y
        if self.scale_y != "none":
            reference = Y[train] if self.scale_y == "train" else Y
            varies = np.ptp(reference, axis=0) > 0
            Y = Y / np.where(varies, reference.std(axis=0, ddof=1), 1.0)
        subjects = None if self.subjects is None else self.subjects[train]
        return Draw(
            self.X[train],
            Y[train],
            self.X[test],
            None,
            Y[test],
            self.groups,
            self.unpenalized,
            subjects,
        )

    def _split(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Take whole subjects until there are ``n_train`` rows, but never the last one."""
        subjects = np.arange(len(self.X)) if self.subjects is None else self.subjects
        order = rng.permutation(subjects.max() + 1)
        count = np.searchsorted(np.cumsum(np.bincount(subjects)[order]), self.n_train) + 1
        training = np.isin(subjects, order[: min(count, len(order) - 1)])
        return np.flatnonzero(training), np.flatnonzero(~training)
