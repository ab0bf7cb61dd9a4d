"""Scenarios that a user's generator draws, in Python or in R."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats, Members
from pcsrrr_sim.models.grouping import members_of
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.plugins.plugin import Plugin, loaded, users_code
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import Values

REQUIRED = ("X", "Y", "B", "X_test")


@dataclass(frozen=True)
class Generated:
    """One scenario of a user's generator."""

    plugin: Plugin
    seed_values: Values  # the parameters that the config gives
    values: Values
    all_values: Values
    fingerprint: str
    size: None = None

    def draw(self, rng: np.random.Generator, validation: int) -> Draw:
        """Call the generator. Validation rows are the last of a draw with a larger ``n``."""
        params, notes = deepcopy(self.seed_values), list[Warning]()
        if validation:
            params["n"] = self.all_values["n"] + validation
        function = loaded(self.plugin)
        with users_code(int(rng.spawn(1)[0].integers(2**32)), notes):
            if isinstance(self.plugin, RPlugin):
                result = self.plugin.call({}, params, {})
            else:
                result = function(rng, **params)
        if not isinstance(result, Mapping) or not set(REQUIRED) <= set(result):
            raise TypeError("a generator must return a dict with X, Y, B and X_test")
        X, Y, B, X_test = (_matrix(result[name], name) for name in REQUIRED)
        if len(X) != len(Y) or B.shape != (X.shape[1], Y.shape[1]) or X_test.shape[1] != len(B):
            shapes = f"X {X.shape}, Y {Y.shape}, B {B.shape}, X_test {X_test.shape}"
            raise ValueError(f"expected X (n, p), Y (n, q), B (p, q), X_test (m, p); got {shapes}")
        if validation and len(X) != params["n"]:
            raise ValueError(f"validation rows need an X of n = {params['n']} rows, not {len(X)}")
        n = len(X) - validation
        return Draw(
            X[:n],
            Y[:n],
            X_test,
            B,
            groups=self._groups(result.get("groups"), len(B)),
            warnings=tuple(notes),
            validation=(X[n:], Y[n:]) if validation else None,
            extras={str(k): v for k, v in result.items() if k not in (*REQUIRED, "groups")},
        )

    def _groups(self, given: Any, p: int) -> Members | None:
        if given is None:
            return None
        if isinstance(self.plugin, RPlugin) and isinstance(given, list | dict):
            named = given if isinstance(given, dict) else dict(enumerate(given, 1))
            if not any(isinstance(each, str | None) for each in named.values()):  # R counts from 1
                given = {k: np.array(each, int, ndmin=1) - 1 for k, each in named.items()}
        return {str(name): columns for name, columns in members_of(given, p).items()}


def _matrix(given: Any, name: str) -> Floats:
    """Return a generator's value as a finite matrix. Y alone may have missing values."""
    matrix = np.array(given, dtype=float, order="C", ndmin=1)
    wrong = np.isinf(matrix) if name == "Y" else ~np.isfinite(matrix)
    if matrix.ndim not in (0, 1, 2) or not matrix.size or wrong.any():
        raise ValueError(f"{name} must be a matrix of finite numbers")
    return matrix.reshape(len(matrix), -1)
