"""The generators ``gaussian`` and ``planted``. Each class's fields are its keys in a config."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from pcsrrr_sim.arrays import Floats, Ints, fix_signs
from pcsrrr_sim.study.designs.draw import Draw, Members, Size
from pcsrrr_sim.study.records import Values, as_text, column_for
from pcsrrr_sim.study.sections import Count, Section

Flaw = tuple[str, str]  # the key at fault, and the cause
Correlation = Annotated[float, Field(gt=-1, lt=1)]

FILE_KEYS = ("x", "predictors", "x_layout", "groups")
LARGEST_SIGMA = 2000  # predictors, up to which metrics are given their covariance


class Errors(NamedTuple):
    """The law of the errors, and of the gaps."""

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
    """QR of a Gaussian matrix, made unique by a positive diagonal in R."""
    orthogonal, triangular = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(orthogonal * np.sign(triangular.diagonal()))


class Predictors(NamedTuple):
    """A real X, in which signals are planted."""

    raw: Floats
    standardized: Floats
    groups: Members | None


class SparseLowRank(Section):
    """B = CDᵀ has ``active`` rows that are not zero, and D is orthonormal and random."""

    name: str | None = None  # stands in the tables for the files, or for the coefficients
    n: Annotated[Count, Field(ge=2)]
    q: Count = 5
    rank: Count = 3
    active: Count = 20
    snr: Annotated[float, Field(ge=1e-20, le=1e20)] = 1.0
    noise_sd: Annotated[float, Field(ge=0, le=1e20)] | None = None  # in place of snr
    error_rho: Correlation = 0.0
    error_df: Annotated[float, Field(gt=2)] | None = None
    missing: Annotated[float, Field(ge=0, lt=1)] = 0.0
    n_test: Count | None = None

    @property
    def errors(self) -> Errors:
        return Errors(self.snr, self.error_rho, self.error_df, self.missing, self.noise_sd)

    def size(self, real: Predictors | None) -> Size:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, validation: int, real: Predictors | None) -> Draw:
        raise NotImplementedError

    def flaw(self, real: Predictors | None) -> Flaw | None:
        p, most = self.size(real).p, min(self.active, self.q)
        if {"snr", "noise_sd"} <= self.model_fields_set:
            return "noise_sd", "takes the place of snr. Give one of the two"
        if self.active > p:
            return "active", f"{self.active} active predictors are more than all {p}"
        if self.rank > most:
            return "rank", f"rank {self.rank} is above min(active, q) = {most}"
        return None


class Gaussian(SparseLowRank):
    """Normal predictors of unit variance, of which the first are active unless B is given."""

    p: Count
    correlation: Literal["independent", "ar1", "exchangeable", "blocks"] = "ar1"
    rho: Correlation = 0.5
    blocks: Count = 10  # of consecutive predictors, each exchangeable; they are the groups too
    coefficients: list[list[float]] | None = None  # p values for each response

    @model_validator(mode="before")
    @classmethod
    def _with_implied_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        return _implied_by(given.get("coefficients")) | given

    def size(self, real: Predictors | None) -> Size:
        return Size(self.n, self.p, self.q, self.n_test or self.n)

    def flaw(self, real: Predictors | None) -> Flaw | None:
        if self.rho < 0 and self.correlation in ("exchangeable", "blocks"):
            return "rho", f"must not be negative with correlation: {self.correlation}"
        if self.correlation == "blocks" and self.blocks > self.p:
            return "blocks", f"{self.blocks} blocks are more than the {self.p} predictors"
        for key, value in _implied_by(self.coefficients).items():
            if getattr(self, key) != value:
                return key, f"is {getattr(self, key)}, but the coefficients make it {value}"
        return super().flaw(real)

    def covariance(self, columns: Ints) -> Floats:
        """Return that of some predictors."""
        if self.correlation == "ar1":
            return np.asarray(self.rho ** np.abs(columns[:, None] - columns))
        block = self._block_of()[columns]
        return np.where(np.eye(len(columns)), 1.0, self.rho * (block[:, None] == block))

    def draw(self, rng: np.random.Generator, validation: int, real: Predictors | None) -> Draw:
        if self.coefficients is None:
            B = np.zeros((self.p, self.q))
            factors = unit_rows(self.active, self.rank, rng)
            B[: self.active] = factors @ orthonormal(self.q, self.rank, rng).T
        else:
            B = np.array(self.coefficients).T
            factors = B[B.any(axis=1)]
        variance = float(np.vdot(factors, self.covariance(np.flatnonzero(B.any(axis=1))) @ factors))
        X = self._rows(self.n, rng)
        Y = self.errors.responses(X @ B, variance, rng)
        X_test = self._rows(self.n_test or self.n, rng)
        further = None
        if validation:
            rows = self._rows(validation, rng)
            further = rows, self.errors.responses(rows @ B, variance, rng)
        groups = None
        if self.correlation == "blocks":
            block = self._block_of()
            groups = {str(k + 1): np.flatnonzero(block == k).tolist() for k in range(self.blocks)}
        extras = {
            "Sigma": self.covariance(np.arange(self.p)) if self.p <= LARGEST_SIGMA else None,
            "error_sd": self.errors.deviation(variance, self.q),
        }
        return Draw(X, Y, X_test, B, groups=groups, validation=further, extras=extras)

    def _block_of(self) -> Floats:
        count = {"independent": self.p, "exchangeable": 1}.get(self.correlation, self.blocks)
        return np.arange(self.p) * count // self.p  # type: ignore[return-value]

    def _rows(self, count: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((count, self.p))
        if self.correlation == "independent":
            return noise
        if self.correlation == "ar1":
            return autoregressive(noise, self.rho)
        block = self._block_of().astype(int)
        shared = rng.standard_normal((count, block[-1] + 1))[:, block]
        return np.asarray(np.sqrt(1 - self.rho) * noise + np.sqrt(self.rho) * shared)


def _implied_by(coefficients: Any) -> dict[str, int]:
    """Return the keys that a table of coefficients decides."""
    if coefficients is None:
        return {}
    B = np.array(coefficients, float).T
    counts = (*B.shape, np.linalg.matrix_rank(B), B.any(axis=1).sum())
    return dict(zip(("p", "q", "rank", "active"), map(int, counts), strict=True))


class Planted(SparseLowRank):
    """Random rows of a real X. All of its rows stand for the population, and are centred."""

    x: str
    predictors: str | None = None
    x_layout: dict[str, Any] = Field(default_factory=dict)
    groups: str | None = None
    signal: Literal["random", "leading"] = "random"
    standardize: bool = True

    def size(self, real: Predictors | None) -> Size:
        assert real is not None
        rows, p = real.raw.shape
        return Size(self.n, p, self.q, self.n_test or rows - self.n)

    def flaw(self, real: Predictors | None) -> Flaw | None:
        assert real is not None
        if self.n + (self.n_test or 1) > len(real.raw):
            return "n", f"{self.x} has {len(real.raw)} rows, too few to leave some for testing"
        varying = np.count_nonzero(np.ptp(real.raw, axis=0))
        if self.active > varying:
            return "active", f"only {varying} columns of {self.x} vary"
        return super().flaw(real)

    def draw(self, rng: np.random.Generator, validation: int, real: Predictors | None) -> Draw:
        assert real is not None
        X = real.standardized if self.standardize else real.raw - real.raw.mean(axis=0)
        B = self._factors(X, rng) @ orthonormal(self.q, self.rank, rng).T
        signal = X @ B
        variance = float(signal.var(axis=0).sum())
        Y = self.errors.responses(signal, variance, rng)
        train, further, test = np.split(rng.permutation(len(X)), [self.n, self.n + validation])
        return Draw(
            X[train],
            Y[train],
            X[test[: self.n_test]],
            B,
            groups=real.groups,
            validation=(X[further], Y[further]) if validation else None,
            extras={"error_sd": self.errors.deviation(variance, self.q)},
        )

    def _factors(self, X: Floats, rng: np.random.Generator) -> Floats:
        """Return C, which is (p, rank).

        For a leading signal, the active predictors are those that X's first components explain
        most of, and C holds their own first components, as in the paper's design.
        """
        C = np.zeros((X.shape[1], self.rank))
        if self.signal == "random":
            active = rng.choice(np.flatnonzero(np.ptp(X, axis=0)), self.active, replace=False)
            C[active] = unit_rows(self.active, self.rank, rng)
            return C
        scores = np.linalg.svd(X, full_matrices=False)[0][:, : self.rank]
        explained = np.square(scores.T @ X).sum(axis=0).astype(np.float32)  # copies tie
        active = np.argsort(-explained, kind="stable")[: self.active]
        components = np.linalg.svd(X[:, active], full_matrices=False)[2][: self.rank]
        C[active] = fix_signs(components.T)
        return C


GENERATORS: dict[str, type[SparseLowRank]] = {"gaussian": Gaussian, "planted": Planted}


@dataclass(frozen=True)
class BuiltInScenario:
    """One scenario of the `gaussian` or the `planted` generator."""

    design: SparseLowRank
    shown: tuple[str, ...]  # the keys that the config sets
    fingerprint: str  # the generator's name and, after it, the hash of a real X
    real: Predictors | None = None
    plugin: None = None

    @property
    def values(self) -> Values:
        values = self.all_values
        return {column: values[column] for column in map(column_for, self.shown)}

    @property
    def all_values(self) -> Values:
        values = self.design.model_dump()
        values.update(p=self.size.p, n_test=self.size.n_test)
        if values.get("coefficients"):
            rows = (" ".join(map(as_text, row)) for row in values["coefficients"])
            values["coefficients"] = "; ".join(rows)
        if values["noise_sd"] is not None:
            values["snr"] = None
        return {column_for(key): value for key, value in values.items()}

    @property
    def seed_values(self) -> Values:
        """Files count by their content, and defaults are left out, so that keys can be added."""
        values = self.design.model_dump(exclude_defaults=True, exclude={"name", *FILE_KEYS})
        return values | {"generator": self.fingerprint.partition("+")[0]}

    @property
    def size(self) -> Size:
        return self.design.size(self.real)

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        return self.design.draw(rng, validation, self.real)
