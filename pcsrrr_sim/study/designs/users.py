"""Scenarios that a user's generator draws."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.grouping import members_of
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.plugins.calling import users_code
from pcsrrr_sim.study.plugins.finding import Plugin
from pcsrrr_sim.study.records import Values


@dataclass(frozen=True)
class Generated:
    plugin: Plugin
    seed_values: Values
    values: Values
    all_values: Values
    fingerprint: str
    shape: None = None

    def draw(self, rng: np.random.Generator) -> Draw:
        notes: list[Warning] = []
        with users_code(int(rng.spawn(1)[0].integers(2**32)), notes):
            result = self.plugin.load()(rng, **deepcopy(self.seed_values))
        if not isinstance(result, Mapping) or not {"X", "Y", "B", "X_test"} <= set(result):
            raise TypeError("a generator must return a dict with X, Y, B and X_test")
        X, Y, X_test, B = (_matrix(result[name], name) for name in ("X", "Y", "X_test", "B"))
        if len(X) != len(Y) or B.shape != (X.shape[1], Y.shape[1]) or X_test.shape[1] != len(B):
            shapes = f"X {X.shape}, Y {Y.shape}, B {B.shape}, X_test {X_test.shape}"
            raise ValueError(f"expected X (n, p), Y (n, q), B (p, q), X_test (m, p); got {shapes}")
        if (groups := result.get("groups")) is not None:
            groups = {str(name): each for name, each in members_of(groups, len(B)).items()}
        return Draw(X, Y, X_test, B, groups=groups, warnings=tuple(notes))


def _matrix(given: Any, name: str) -> Floats:
    matrix = np.array(given, dtype=float, order="C", ndmin=1)
    if matrix.ndim > 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a matrix of finite numbers")
    return matrix.reshape(len(matrix), -1)
