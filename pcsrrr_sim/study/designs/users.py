"""Scenarios from what a user brings: a generator in Python or R, or real data to split."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints, Members, observed_means
from pcsrrr_sim.models.grouping import members_of
from pcsrrr_sim.study.designs.draw import Draw, Size
from pcsrrr_sim.study.plugins.contract import ContractError, check_order, intercept_of, matrix
from pcsrrr_sim.study.plugins.plugin import Plugin, loaded, users_code
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import Values

REQUIRED = ("X", "Y", "B", "X_test")
_ALIGNED = (("Y", 0, "X", 0), ("B", 0, "X", 1), ("B", 1, "Y", 1), ("X_test", 1, "X", 1))


@dataclass(frozen=True)
class Generated:
    """One scenario of a user's generator."""

    plugin: Plugin
    seed_values: Values  # the parameters that the config gives
    values: Values
    all_values: Values
    fingerprint: str
    description: str = ""  # from its docstring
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
            raise ContractError("a generator must return a dict with X, Y, B and X_test")
        for name, axis, other, its_axis in _ALIGNED:
            with suppress(AttributeError, IndexError):  # only frames have labels
                check_order(result[name].axes[axis], result[other].axes[its_axis], name)
        X = matrix(result["X"], "X")
        Y = matrix(result["Y"], "Y", (len(X), None), has_gaps=True)
        B = matrix(result["B"], "B", (X.shape[1], Y.shape[1]))
        X_test = matrix(result["X_test"], "X_test", (None, len(B)))
        intercept: Floats | float = 0.0
        if not isinstance(result.get("intercept", False), bool):  # a flag is for the metrics alone
            with suppress(ContractError):
                intercept = intercept_of(result["intercept"], Y.shape[1])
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
            intercept=intercept,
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
