"""What the built-in generators share. A subclass of ``Design`` declares one."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import listed
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.records import Values, as_text, column_for
from pcsrrr_sim.study.sections import Section

Correlation = Annotated[float, Field(gt=-1, lt=1)]


class Fault(NamedTuple):
    """Why a design cannot be drawn."""

    key: str
    cause: str


class Design(Section):
    """One scenario of a built-in generator. The fields are the generator's keys in a config.

    A design is predictors, a signal and errors. The errors, and the groups that methods are told
    of, are the same for all generators and are declared here.
    """

    snr: Annotated[float, Field(ge=1e-20, le=1e20)] | None = None
    noise_sd: Annotated[float, Field(ge=0, le=1e20)] | None = None  # in place of snr
    error_rho: Correlation = 0.0
    error_df: Annotated[float, Field(gt=2)] | None = None
    missing: Annotated[float, Field(ge=0, lt=1)] = 0.0
    wrong_groups: Annotated[float, Field(ge=0, le=1)] = 0.0

    COLUMNS: ClassVar[tuple[str, ...]]  # the keys that come first in the results

    @property
    def errors(self) -> "Errors":
        """The law of the errors. Whichever of snr and noise_sd is given replaces the other."""
        is_by_sd = self.snr is None or (
            "noise_sd" in self.model_fields_set and self.noise_sd is not None
        )
        snr, sd = (None, self.noise_sd) if is_by_sd else (self.snr, None)
        return Errors(snr, sd, self.error_rho, self.error_df, self.missing)

    @property
    def has_groups(self) -> bool:
        raise NotImplementedError

    @property
    def size(self) -> Size:
        raise NotImplementedError

    @property
    def own_cells(self) -> int:
        """The size of any matrix that the generator forms beside the data."""
        return 0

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
        errors = {"snr": self.errors.snr, "noise_sd": self.errors.sd}
        return self.model_dump() | {"p": self.size.p, "n_test": self.size.n_test} | errors

    @classmethod
    def factors(cls, given: Collection[str]) -> tuple[str, ...]:
        """Return the keys that are columns of the results, from those that a config gives."""
        order = dict.fromkeys([*cls.COLUMNS, *Design.model_fields, *cls.model_fields])
        return tuple(key for key in order if key in given)

    @classmethod
    def describe(cls, levels: "KeyLevels") -> str:
        """Say in a few sentences how a study's data were drawn."""
        return " ".join([*cls.describe_signal(levels), *_describe_errors(levels)])

    @classmethod
    def describe_signal(cls, levels: "KeyLevels") -> Iterator[str]:
        """Yield the sentences on the predictors and on B."""
        raise NotImplementedError

    def canonical(self) -> Self:
        """Reset whatever has no effect, so that equal designs get equal random streams."""
        return self

    def fault(self) -> Fault | None:
        """Return why this design cannot be drawn, if it cannot."""
        given = [key for key in ("snr", "noise_sd") if key in self.model_fields_set]
        if len(given) > 1 and None not in (self.snr, self.noise_sd):
            return Fault("noise_sd", "takes the place of snr. Give one of the two")
        if self.snr is None and self.noise_sd is None:
            return Fault(given[0], "one of snr and noise_sd must have a value")
        if self.wrong_groups and not self.has_groups:
            return Fault("wrong_groups", "needs a design that has groups")
        return None

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        """Draw one replicate, with so many validation rows."""
        raise NotImplementedError


@dataclass(frozen=True)
class KeyLevels:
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
    values: Values = field(default_factory=dict)
    plugin: None = None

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
        return with_wrong_groups(self.design.draw(rng, validation), self.design.wrong_groups, rng)


class Errors(NamedTuple):
    """The law of the errors, and of the missing responses."""

    snr: float | None  # the signal's total variance over the errors'; None where ``sd`` is given
    sd: float | None  # of each error
    rho: float  # between neighbouring responses
    df: float | None  # of a multivariate t; None for the normal law
    missing: float  # the share of the responses that is removed at random
    always_draws_missing: bool = True  # even if that share is 0, which moves the random stream

    def responses(self, signal: Floats, variance: float, rng: np.random.Generator) -> Floats:
        """Add errors to an (n, q) signal, whose total variance in the population is given."""
        n, q = signal.shape
        errors = autoregressive(rng.standard_normal((n, q)), self.rho)
        if self.df is not None:
            errors *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (n, 1)))
        Y = signal + self.deviation(variance, q) * errors
        if self.missing or self.always_draws_missing:
            Y[rng.random((n, q)) < self.missing] = np.nan
        return np.asarray(Y)

    def deviation(self, variance: float, q: int) -> float:
        """Return the standard deviation of each error."""
        return float(np.sqrt(variance / (q * self.snr)) if self.snr else self.sd or 0.0)


def with_wrong_groups(draw: Draw, share: float, rng: np.random.Generator) -> Draw:
    """Shuffle the group labels of a share of the predictors among those predictors.

    A larger share takes in the predictors of a smaller one, if the random numbers are the same.
    """
    if not share or draw.groups is None:
        return draw
    p = draw.X.shape[1]
    chosen = rng.permutation(p)[: round(share * p)]
    heir = np.arange(p)
    heir[chosen] = rng.permutation(chosen)
    groups = {name: sorted(heir[columns].tolist()) for name, columns in draw.groups.items()}
    return replace(draw, groups=groups, true_groups=draw.groups)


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


def _describe_errors(levels: KeyLevels) -> Iterator[str]:
    freedoms = levels["error_df"]
    laws = ("normal" if df == "null" else f"t with {df} degrees of freedom" for df in freedoms)
    correlated = ""
    if levels["error_rho"] != ["0"]:
        rhos = levels.text("error_rho")
        correlated = f", with a correlation of {rhos} between neighbouring responses"
    yield f"The errors are {listed(laws, 'or')}{correlated}."
    ratios, deviations = ([v for v in levels[k] if v != "null"] for k in ("snr", "noise_sd"))
    if (
        "snr" in levels.by_column
        and "noise_sd" not in levels.by_column
        and "null" not in levels["snr"]
    ):
        deviations = []
    if "snr" not in levels.by_column and "null" not in levels["noise_sd"]:
        ratios = []
    if deviations:
        yield f"Their standard deviation is {listed(deviations, 'or')}."
    if ratios:
        opening = "Otherwise the" if deviations else "The"
        yield f"{opening} signal's total variance is {listed(ratios, 'or')} times theirs."
    if levels["missing"] != ["0"]:
        yield f"A share {levels.text('missing')} of the responses is missing at random."
    if levels["wrong_groups"] != ["0"]:
        yield (
            "Methods are given groups in which the labels of a share "
            f"{levels.text('wrong_groups')} of the predictors are shuffled."
        )
