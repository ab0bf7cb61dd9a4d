"""What the built-in generators share. A subclass of ``Design`` declares one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import listed
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.records import Values, as_text, column_for
from pcsrrr_sim.study.sections import Section


class Fault(NamedTuple):
    """Why a design cannot be drawn."""

    key: str
    cause: str


class Design(Section):
    """One scenario of a built-in generator. The fields are the generator's keys in a config."""

    @property
    def size(self) -> Size:
        raise NotImplementedError

    @property
    def fingerprint(self) -> str:
        """The generator's name, with the hash of any data that it reads."""
        raise NotImplementedError

    @property
    def seed_values(self) -> Values:
        """What the random streams derive from. No default is in it, so that keys can be added."""
        raise NotImplementedError

    @property
    def values(self) -> Values:
        """Each key's value, as tables show it."""
        return self.model_dump() | {"p": self.size.p, "n_test": self.size.n_test}

    @classmethod
    def factors(cls, given: Collection[str]) -> tuple[str, ...]:
        """Return the keys that are columns of the results, from those that a config gives."""
        raise NotImplementedError

    @classmethod
    def describe(cls, levels: "Levels") -> str:
        """Say in a few sentences how a study's data were drawn."""
        raise NotImplementedError

    def canonical(self) -> Self:
        """Reset whatever has no effect, so that equal designs get equal random streams."""
        return self

    def fault(self) -> Fault | None:
        """Return why this design cannot be drawn, if it cannot."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        """Draw one replicate, with so many validation rows."""
        raise NotImplementedError


@dataclass(frozen=True)
class Levels:
    """The values that each key of a generator takes in one study, as text."""

    kind: type[Design]
    by_column: Mapping[str, list[str]]
    blocks: Sequence[Mapping[str, Any]]  # of the config's design

    def __getitem__(self, key: str) -> list[str]:
        default = self.kind.model_fields[key].default
        return self.by_column.get(column_for(key)) or [as_text(default)]

    def text(self, key: str) -> str:
        """List a key's values, as in "1, 2 or 3"."""
        return listed(self[key], "or")


@dataclass(frozen=True)
class BuiltInScenario:
    """A design, with the keys that its study shows."""

    design: Design
    factors: tuple[str, ...] = ()
    plugin: None = None

    @property
    def values(self) -> Values:
        values = self.all_values
        return {column: values[column] for column in map(column_for, self.factors)}

    @property
    def all_values(self) -> Values:
        return {column_for(key): value for key, value in self.design.values.items()}

    @property
    def seed_values(self) -> Values:
        return self.design.seed_values

    @property
    def fingerprint(self) -> str:
        return self.design.fingerprint

    @property
    def size(self) -> Size:
        return self.design.size

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        return self.design.draw(rng, validation)


class Errors(NamedTuple):
    """The law of the errors, and of the missing values."""

    snr: float  # the signal's total variance over the errors'
    rho: float  # between neighbouring responses
    df: float | None  # of a multivariate t; None for the normal law
    missing: float  # the share of the responses that is removed at random
    sd: float | None = None  # of each error, in place of ``snr``

    def responses(self, signal: Floats, variance: float, rng: np.random.Generator) -> Floats:
        """Add errors to an (n, q) signal, whose total variance in the population is given."""
        n, q = signal.shape
        errors = autoregressive(rng.standard_normal((n, q)), self.rho)
        if self.df is not None:
            errors *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (n, 1)))
        Y = signal + self.deviation(variance, q) * errors
        Y[rng.random((n, q)) < self.missing] = np.nan
        return np.asarray(Y)

    def deviation(self, variance: float, q: int) -> float:
        return float(np.sqrt(variance / (q * self.snr))) if self.sd is None else self.sd


def autoregressive(noise: Floats, rho: float) -> Floats:
    """Give rows of independent unit noise the correlation rho^|i-j| between columns."""
    columns = noise.T.copy()
    for j in range(1, len(columns)):
        columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    return columns.T.copy()


def unit_rows(count: int, rank: int, rng: np.random.Generator) -> Floats:
    """Return rows that point in random directions, so that each active predictor counts alike."""
    rows = rng.standard_normal((count, rank))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def orthonormal(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """Draw orthonormal columns: the Q of a Gaussian matrix, with a positive diagonal in R."""
    orthogonal, triangular = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(orthogonal * np.sign(triangular.diagonal()))
