"""What every kind of scenario offers, and the data that it draws."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pcsrrr_sim.common.arrays import (
    Bools,
    Floats,
    Ints,
    Members,
    column_norms,
    observed_means,
    observed_spreads,
)
from pcsrrr_sim.study.plugins.plugin import Plugin
from pcsrrr_sim.study.records import Values, column_for, digest

REVISION = 1  # raise it when a release draws other data, so that old and new fits never mix
NO_NOISE = 1e-6  # of the size of Y: smaller errors are rounding
CLEAR_MEAN = 5  # standard errors, beyond which the mean of the errors is not chance
CHECKSUM_TOLERANCE = 1e-8  # rounding moves a checksum by about 1e-13


@dataclass(frozen=True)
class Draw:
    """One replicate's data. A simulation knows ``B``; real data have ``Y_test`` instead."""

    X: Floats
    Y: Floats
    X_test: Floats
    B: Floats | None = None
    Y_test: Floats | None = None
    groups: Members | None = None
    unpenalized: tuple[int, ...] = ()  # the columns of X that are covariates
    subjects: Ints | None = None  # of the training rows; a subject stays in one fold
    warnings: tuple[Warning, ...] = ()
    validation: tuple[Floats, Floats] | None = None  # X and Y of further rows, to tune on
    imputed: Bools | None = None  # the cells of X that were missing, and hold their column's mean
    true_groups: Members | None = None  # where methods are given wrong ones; for the oracle
    intercept: Floats | float = 0.0  # the true one
    extras: dict[str, Any] = field(default_factory=dict)  # whatever else the generator gives

    def checksum(self) -> float:
        """Return a hash of the data that is a real number, so that rounding hardly moves it.

        Another processor draws the same data with other last digits. So each column counts by its
        length and by its angle to a fixed vector, and :func:`is_same_data` allows for rounding.
        """
        matrices = [self.X, self.Y, self.X_test, self.B, self.Y_test, *(self.validation or ())]
        matrices += [np.array(columns, float)[:, None] for columns in (self.groups or {}).values()]
        terms = []
        for each in (each for each in matrices if each is not None):
            matrix = np.nan_to_num(each) if np.isnan(each.sum()) else each
            lengths = column_norms(matrix)
            lengths[lengths == 0] = 1
            terms += [np.log(lengths), _irregular(len(matrix)) @ matrix / lengths]
        joined = np.concatenate(terms)
        return float(_irregular(len(joined)) @ joined)

    @cached_property
    def signal_to_noise(self) -> float | None:
        """The variance of XB over that of a simulation's errors. None if there are no errors."""
        assert self.B is not None
        signal = self.X @ self.B
        noise = np.square(observed_spreads(self.Y - signal)).sum()
        return float(signal.var(axis=0).sum() / noise) if noise else None

    @cached_property
    def test_signal(self) -> Floats:
        """A simulation's XB on the test rows."""
        assert self.B is not None
        return self.X_test @ self.B

    @property
    def errors(self) -> Floats:
        """A simulation's (n, q) errors, with NaN where Y has it."""
        assert self.B is not None
        return np.asarray(self.Y - self.X @ self.B - self.intercept)

    def noise_checksum(self) -> float | None:
        """Return a hash of the errors, whatever their mean and scale. None if there are none."""
        errors = np.nan_to_num(self.errors - observed_means(self.errors))
        size = np.linalg.norm(errors)
        if size <= NO_NOISE * np.linalg.norm(np.nan_to_num(self.Y)):
            return None
        return float(_irregular(errors.size) @ errors.ravel() / size)

    def has_undeclared_intercept(self) -> bool:
        """Say whether the mean of some response's errors is clearly not zero."""
        errors, counts = self.errors, np.sum(~np.isnan(self.Y), axis=0)
        means = np.abs(observed_means(errors)) - NO_NOISE * np.nanmax(np.abs(self.Y))
        return bool(np.any(means * np.sqrt(counts) > CLEAR_MEAN * observed_spreads(errors)))

    def groups_for_users(self) -> Any:
        """Give a label for each column wherever that can say it all."""
        groups, p = self.groups, self.X.shape[1]
        if groups is None:
            return None
        if sorted(j for columns in groups.values() for j in columns) != list(range(p)):
            return {name: list(columns) for name, columns in groups.items()}
        labels = np.empty(p, dtype=int)
        for k, columns in enumerate(groups.values()):
            labels[columns] = k
        return labels


def is_same_data(first: float, second: float) -> bool:
    """Compare two checksums."""
    return not abs(first - second) > CHECKSUM_TOLERANCE


def _irregular(count: int) -> Floats:
    return np.asarray(np.cos(np.square(np.arange(1.0, count + 1))))


class Size(NamedTuple):
    """The numbers of training rows, predictors, responses and test rows."""

    n: int
    p: int
    q: int
    n_test: int


class Scenario(Protocol):
    """One cell of a study's design, from which replicates are drawn."""

    @property
    def values(self) -> Values:
        """Its columns in ``replicates.csv``."""

    @property
    def all_values(self) -> Values:
        """Its columns, and the defaults that the config leaves out."""

    @property
    def seed_values(self) -> Values:
        """What its random streams derive from."""

    @property
    def fingerprint(self) -> str:
        """The code or data behind it, on which results also depend."""

    @property
    def size(self) -> Size | None:
        """The sizes of its data, or None where only a draw can tell."""

    @property
    def plugin(self) -> Plugin | None:
        """The user's generator, if it has one."""

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        """Draw one replicate, with so many validation rows."""


def stream_values(scenario: Scenario, shared: Collection[str]) -> Values:
    """Return what a scenario's random streams derive from: all but the ``shared`` columns."""
    return {k: v for k, v in scenario.seed_values.items() if column_for(k) not in shared}


def scenario_key(
    scenario: Scenario, seed: int, folds: int, validation: int = 0, shared: Collection[str] = ()
) -> str:
    """Return a hash of all that decides a scenario's data and folds, to store results under."""
    tuning = {"folds": folds, "validation": validation} if validation else folds
    parts = [REVISION, seed, tuning, scenario.fingerprint, scenario.seed_values]
    if stream_values(scenario, shared) != scenario.seed_values:
        parts.append(stream_values(scenario, shared))
    return digest(*parts)
