"""The generators ``gaussian`` and ``planted``, and the registry of all built-in ones."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from pcsrrr_sim.common.arrays import Floats, Ints, Members, fix_signs
from pcsrrr_sim.common.messages import listed
from pcsrrr_sim.study.designs.design import (
    Correlation,
    Design,
    Fault,
    KeyLevels,
    autoregressive,
    orthonormal,
    unit_rows,
)
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.designs.paper import PaperDesign
from pcsrrr_sim.study.records import Values, as_text
from pcsrrr_sim.study.sections import Count

CENTRED = "+centred"  # ends the fingerprint of a planted X that is centred alone
FILE_KEYS = ("x", "predictors", "x_layout", "groups")
LARGEST_SIGMA = 2000  # predictors, up to which metrics are given their covariance
_CORRELATIONS = {
    "independent": "independent",
    "ar1": "correlated as rho^|i-j|",
    "exchangeable": "all correlated by rho",
    "blocks": "correlated by rho within each block",
}
_PLANTINGS = {
    "random": "chosen at random, each with coefficients of length 1",
    "leading": "those that the first components of X explain most of, with B along their own "
    "first components",
}


class Predictors(NamedTuple):
    """A real X, in which signals are planted."""

    raw: Floats
    standardized: Floats
    groups: Members | None
    fingerprint: str


class SparseLowRank(Design):
    """A design whose B = CDᵀ has ``active`` non-zero rows, with a random orthonormal D."""

    name: str | None = None  # stands in the tables for the files, or for the coefficients
    n: Annotated[Count, Field(ge=2)]
    q: Count = 5
    rank: Count = 3
    active: Count = 20
    snr: Annotated[float, Field(ge=1e-20, le=1e20)] | None = 1.0
    n_test: Count | None = None

    COLUMNS = ("name", "x", "n", "p", "q", "rank", "active")

    @property
    def seed_values(self) -> Values:
        """The keys that are set, and the hash of any X. What follows a + there changes no draw."""
        values = self.model_dump(exclude_defaults=True, exclude={"name", *FILE_KEYS})
        return values | {"generator": self.fingerprint.partition("+")[0]}

    @classmethod
    def factors(cls, given: Collection[str]) -> tuple[str, ...]:
        hidden = {*FILE_KEYS, "coefficients"} if "name" in given else {"x_layout"}
        return super().factors(set(given) - hidden)

    @classmethod
    def describe_signal(cls, levels: KeyLevels) -> Iterator[str]:
        yield (
            f"Y = XB + E has n rows and {levels.text('q')} responses. B has rank "
            f"{levels.text('rank')}, and {levels.text('active')} rows that are not zero."
        )

    def fault(self) -> Fault | None:
        p, most = self.size.p, min(self.active, self.q)
        if self.active > p:
            return Fault("active", f"{self.active} active predictors are more than all {p}")
        if self.rank > most:
            return Fault("rank", f"rank {self.rank} is above min(active, q) = {most}")
        return super().fault()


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

    @property
    def size(self) -> Size:
        return Size(self.n, self.p, self.q, self.n_test or self.n)

    @property
    def fingerprint(self) -> str:
        return "gaussian"

    @property
    def own_cells(self) -> int:
        return min(self.active, self.p) ** 2  # the covariance of the active predictors

    @property
    def has_groups(self) -> bool:
        return self.correlation == "blocks"

    @property
    def values(self) -> Values:
        rows = (" ".join(map(as_text, row)) for row in self.coefficients or ())
        return super().values | {"coefficients": "; ".join(rows) or None}

    @classmethod
    def describe_signal(cls, levels: KeyLevels) -> Iterator[str]:
        fixed = [str(each["coefficients"]) for each in levels.blocks if "coefficients" in each]
        is_drawn = len(fixed) < len(levels.blocks)
        if is_drawn:
            yield from super().describe_signal(levels)
        if fixed:
            opening = "Where coefficients are given," if is_drawn else "Y = XB + E has n rows, and"
            yield f"{opening} the columns of B are fixed at {listed(dict.fromkeys(fixed), 'or')}."
        laws = listed((_CORRELATIONS[each] for each in levels["correlation"]), "or")
        if levels["correlation"] != ["independent"]:
            laws += f", with rho = {levels.text('rho')}"
        yield f"The p predictors are normal with unit variance, and {laws}."
        if is_drawn:
            yield "The first of them are active, each with coefficients of length 1."

    def fault(self) -> Fault | None:
        if self.rho < 0 and self.correlation in ("exchangeable", "blocks"):
            return Fault("rho", f"must not be negative with correlation: {self.correlation}")
        if self.correlation == "blocks" and self.blocks > self.p:
            return Fault("blocks", f"{self.blocks} blocks are more than the {self.p} predictors")
        for key, value in _implied_by(self.coefficients).items():
            if getattr(self, key) != value:
                return Fault(key, f"is {getattr(self, key)}, but the coefficients make it {value}")
        return super().fault()

    def covariance(self, columns: Ints) -> Floats:
        """Return the covariance of some predictors."""
        if self.correlation == "ar1":
            return np.asarray(self.rho ** np.abs(columns[:, None] - columns))
        block = self._block_of()[columns]
        return np.where(np.eye(len(columns)), 1.0, self.rho * (block[:, None] == block))

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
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

    _real: Predictors = PrivateAttr()

    def use(self, real: Predictors) -> None:
        """Take the X that has been read from its file."""
        self._real = real

    @property
    def has_groups(self) -> bool:
        return self.groups is not None

    @property
    def rows(self) -> int:
        """How many the real X has."""
        return len(self._real.raw)

    @property
    def size(self) -> Size:
        return Size(self.n, self._real.raw.shape[1], self.q, self.n_test or self.rows - self.n)

    @property
    def fingerprint(self) -> str:
        return self._real.fingerprint + ("" if self.standardize else CENTRED)

    @classmethod
    def describe_signal(cls, levels: KeyLevels) -> Iterator[str]:
        yield from super().describe_signal(levels)
        scaled = " standardised" if levels["standardize"] == ["true"] else ""
        yield f"The rows are drawn from a real{scaled} X, and tested on other rows of it."
        plantings = "; or they are ".join(_PLANTINGS[each] for each in levels["signal"])
        yield f"The active predictors are {plantings}."

    def fault(self) -> Fault | None:
        real = self._real
        if self.n + (self.n_test or 1) > self.rows:
            return Fault("n", f"{self.x} has {self.rows} rows, too few to leave some for testing")
        varying = np.count_nonzero(np.ptp(real.raw, axis=0))
        if self.active > varying:
            return Fault("active", f"only {varying} columns of {self.x} vary")
        return super().fault()

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        real = self._real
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


# By the value of a design's key `generator`, which the paper's design goes without.
GENERATORS: dict[str | None, type[Design]] = {
    None: PaperDesign,
    "gaussian": Gaussian,
    "planted": Planted,
}
