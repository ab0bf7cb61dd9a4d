"""The three kinds of scenario: the paper's design, a user's generator, and real data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple, Protocol

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.grouping import members_of
from pcsrrr_sim.study.designs.paper import Design, Draw, Members, generate
from pcsrrr_sim.study.plugins import Plugin, users_code
from pcsrrr_sim.study.records import Values, column_for


class Shape(NamedTuple):
    n: int
    p: int
    q: int
    n_test: int


class Scenario(Protocol):
    @property
    def values(self) -> Values:
        """Its columns in ``replicates.csv``."""

    @property
    def seed_values(self) -> Values:
        """What its random streams derive from."""

    @property
    def fingerprint(self) -> str:
        """The code or data behind it, on which results also depend."""

    @property
    def shape(self) -> Shape | None:
        """None where only a draw can tell."""

    def draw(self, rng: np.random.Generator) -> Draw: ...


@dataclass(frozen=True)
class Simulated:
    design: Design
    shown: tuple[str, ...]  # the keys that the config sets
    fingerprint: str = "paper"

    @property
    def values(self) -> Values:
        values = asdict(self.design) | {"n_test": self.shape.n_test}
        return {column_for(key): value for key, value in values.items() if key in self.shown}

    @property
    def seed_values(self) -> Values:
        """Defaults are left out, so that a key added in a later release changes no stream."""
        values = asdict(self.design)
        return {f.name: values[f.name] for f in fields(Design) if values[f.name] != f.default}

    @property
    def shape(self) -> Shape:
        design = self.design
        return Shape(design.n, design.p, design.q, design.n_test or design.n)

    def draw(self, rng: np.random.Generator) -> Draw:
        return generate(self.design, rng)


@dataclass(frozen=True)
class Generated:
    plugin: Plugin
    seed_values: Values
    values: Values
    fingerprint: str
    shape: None = None

    def draw(self, rng: np.random.Generator) -> Draw:
        with users_code(int(rng.spawn(1)[0].integers(2**32))):
            result = self.plugin.load()(rng, **self.seed_values)
        if not isinstance(result, Mapping) or not {"X", "Y", "B", "X_test"} <= set(result):
            raise TypeError("a generator must return a dict with X, Y, B and X_test")
        X, Y, X_test, B = (_matrix(result[name], name) for name in ("X", "Y", "X_test", "B"))
        if len(X) != len(Y) or B.shape != (X.shape[1], Y.shape[1]) or X_test.shape[1] != len(B):
            shapes = f"X {X.shape}, Y {Y.shape}, B {B.shape}, X_test {X_test.shape}"
            raise ValueError(f"expected X (n, p), Y (n, q), B (p, q), X_test (m, p); got {shapes}")
        if (groups := result.get("groups")) is not None:
            groups = {str(name): each for name, each in members_of(groups, len(B)).items()}
        return Draw(X, Y, X_test, B, groups=groups)


@dataclass(frozen=True)
class RandomSplit:
    X: Floats
    Y: Floats
    groups: Members | None
    n_train: int
    scale_y: str
    fingerprint: str

    @property
    def values(self) -> Values:
        return {"n_train": self.n_train}

    @property
    def seed_values(self) -> Values:
        return self.values

    @property
    def shape(self) -> Shape:
        return Shape(self.n_train, self.X.shape[1], self.Y.shape[1], len(self.X) - self.n_train)

    def draw(self, rng: np.random.Generator) -> Draw:
        train, test = map(np.sort, np.split(rng.permutation(len(self.X)), [self.n_train]))
        Y = self.Y
        if self.scale_y != "none":
            reference = Y[train] if self.scale_y == "train" else Y
            varies = np.ptp(reference, axis=0) > 0
            Y = Y / np.where(varies, reference.std(axis=0, ddof=1), 1.0)
        return Draw(self.X[train], Y[train], self.X[test], Y_test=Y[test], groups=self.groups)


def _matrix(given: Any, name: str) -> Floats:
    matrix = np.array(given, dtype=float, order="C", ndmin=1)
    if matrix.ndim > 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a matrix of finite numbers")
    return matrix.reshape(len(matrix), -1)
