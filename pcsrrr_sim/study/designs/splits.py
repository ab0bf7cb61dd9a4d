"""Scenarios that split real data at random."""

from dataclasses import dataclass

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints, Members, observed_means
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.records import Values


@dataclass(frozen=True)
class RandomSplit:
    """A scenario whose replicates divide the rows of a real (n, p) X and (n, q) Y at random."""

    X: Floats
    Y: Floats
    groups: Members | None
    n_train: int
    scale_y: str
    fingerprint: str
    unpenalized: tuple[int, ...] = ()
    subjects: Ints | None = None  # numbered from 0
    plugin: None = None

    @property
    def values(self) -> Values:
        return {"n_train": self.n_train}

    all_values = seed_values = values

    @property
    def size(self) -> Size:
        p = self.X.shape[1] - len(self.unpenalized)
        return Size(self.n_train, p, self.Y.shape[1], len(self.X) - self.n_train)

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        train, further, test = self._split(rng, validation)
        X, Y, imputed = self.X, self.Y, None
        if self.scale_y != "none":
            reference = Y[train] if self.scale_y == "train" else Y
            varies = np.nanmax(reference, axis=0) > np.nanmin(reference, axis=0)
            Y = Y / np.where(varies, np.nanstd(reference, axis=0, ddof=1), 1.0)
        if np.isnan(X).any():
            imputed = np.isnan(X[train])
            X = np.where(np.isnan(X), observed_means(X[train]), X)
        return Draw(
            X[train],
            Y[train],
            X[test],
            Y_test=Y[test],
            groups=self.groups,
            unpenalized=self.unpenalized,
            subjects=None if self.subjects is None else self.subjects[train],
            validation=(X[further], Y[further]) if validation else None,
            imputed=imputed,
        )

    def _split(self, rng: np.random.Generator, validation: int) -> tuple[Ints, Ints, Ints]:
        """Take whole subjects until there are enough rows, but leave the last one for testing."""
        subjects = np.arange(len(self.X)) if self.subjects is None else self.subjects
        order = rng.permutation(subjects.max() + 1)
        totals = np.cumsum(np.bincount(subjects)[order])
        first = second = min(int(np.searchsorted(totals, self.n_train)) + 1, len(order) - 1)
        if validation:
            enough = int(np.searchsorted(totals, totals[first - 1] + validation)) + 1
            second = min(enough, len(order) - 1)
        train, further, test = np.split(order, [first, second])
        return tuple(np.flatnonzero(np.isin(subjects, each)) for each in (train, further, test))  # type: ignore[return-value]
