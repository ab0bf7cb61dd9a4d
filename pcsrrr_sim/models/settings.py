"""An estimator's parameters, checked. Fixed and tuned estimators share one form."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from joblib import cpu_count

MAX_AUTOMATIC_RANK = 20  # the highest rank that rank="cv" tries, besides the full one

# What CV can tune beside λ, with the values beyond which there is nothing to try.
TUNABLE: dict[str, tuple[float, ...]] = {
    "rank": (1,),
    "alpha": (0, 1),
    "theta": (0,),
    "free_components": (1,),
    "relax_theta": (0,),
    "relax_ridge": (0,),
    "relax_free_components": (1,),
}


class SettingError(ValueError):
    """A parameter has a value that it cannot take."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name, self.cause = name, cause

    def __str__(self) -> str:
        return f"{self.name} {self.cause}"


@dataclass(frozen=True)
class Settings:
    """What can be tuned is a sorted tuple. What a method lacks has its neutral value."""

    lams: tuple[float, ...] | None  # decreasing; None for the automatic grid
    ranks: tuple[int, ...]
    alphas: tuple[float, ...]
    thetas: tuple[float, ...]
    relax: bool
    relax_thetas: tuple[float, ...]
    relax_ridges: tuple[float, ...]
    free_components: tuple[int, ...]
    relax_free_components: tuple[int | None, ...]
    null_space: Any
    scale_y: bool
    n_jobs: int
    verbose: bool
    standardize: bool
    fit_intercept: bool
    tol: float
    max_iter: int
    n_lams: int
    lam_min_ratio: float
    early_stop: bool
    rule: Any

    @property
    def grids(self) -> dict[str, tuple[Any, ...]]:
        """The candidates for each name in ``TUNABLE``."""
        return {
            "rank": self.ranks,
            "alpha": self.alphas,
            "theta": self.thetas,
            "free_components": self.free_components,
            "relax_theta": self.relax_thetas,
            "relax_ridge": self.relax_ridges,
            "relax_free_components": self.relax_free_components,
        }


def read_settings(params: Mapping[str, Any], p: int, q: int) -> Settings:
    """Check the parameters of an estimator that is to be fitted to p predictors, q responses."""
    read = _Reader(params)
    thetas = read.numbers("theta", 0.0)
    return Settings(
        lams=read.lams(),
        ranks=read.ranks(p, q),
        alphas=read.numbers("alpha", 1.0, most=1.0),
        thetas=thetas,
        relax=read.flag("relax"),
        relax_thetas=thetas if params.get("relax_theta") is None else read.numbers("relax_theta"),
        relax_ridges=read.numbers("relax_ridge", 0.0),
        free_components=read.counts("free_components"),
        relax_free_components=read.relax_free_components(),
        scale_y=read.flag("scale_y"),
        n_jobs=read.jobs(),
        verbose=bool(params.get("verbose")),
        null_space=read.word("null_space", "free", "penalize"),
        standardize=read.flag("standardize"),
        fit_intercept=read.flag("fit_intercept"),
        tol=read.share("tol"),
        max_iter=read.count("max_iter"),
        n_lams=read.count("n_lams"),
        lam_min_ratio=read.share("lam_min_ratio"),
        early_stop=read.flag("early_stop"),
        rule=read.word("rule", "min", "1se", "close"),
    )


class _Reader:
    def __init__(self, params: Mapping[str, Any]) -> None:
        self.params, self.tuned = params, "cv" in params

    def lams(self) -> tuple[float, ...] | None:
        if not self.tuned:
            return self.numbers("lam")
        return None if self.params["lams"] is None else self.numbers("lams")[::-1]

    def ranks(self, p: int, q: int) -> tuple[int, ...]:
        given, most = self.params.get("rank"), min(p, q)
        if given is None:
            return (most,)
        if self.tuned and isinstance(given, str) and given == "cv":
            return (*range(1, min(most, MAX_AUTOMATIC_RANK + 1)), most)
        ranks = self._candidates("rank", None)
        for rank in ranks:
            if not _is(rank, Integral) or rank < 1:
                others = ", a list of them or 'cv'" if self.tuned else ""
                raise SettingError("rank", f"must be a whole number from 1{others}, not {rank!r}")
            if rank > most:
                raise SettingError("rank", f"is {rank}, above min(p, q) = min({p}, {q}) = {most}")
        return tuple(sorted({int(rank) for rank in ranks}))

    def numbers(self, name: str, neutral: float = 0.0, most: float = 1e100) -> tuple[float, ...]:
        values = self._candidates(name, neutral)
        for value in values:
            if not _is(value, Real) or not 0 <= value <= most:
                span = "between 0 and 1" if most == 1 else "that is finite and not negative"
                raise SettingError(name, f"must be a number {span}, not {value!r}")
        return tuple(sorted({float(value) for value in values}))

    def counts(self, name: str) -> tuple[int, ...]:
        values = self._candidates(name, 1)
        for value in values:
            if not _is(value, Integral) or not 1 <= value < 2**31:
                raise SettingError(name, f"must be a whole number from 1, not {value!r}")
        return tuple(sorted({int(value) for value in values}))

    def relax_free_components(self) -> tuple[int | None, ...]:
        if self.params.get("relax_free_components") is None:
            return (None,)
        if not self.flag("relax"):
            raise SettingError("relax_free_components", "shapes the refit, so it needs relax too")
        return self.counts("relax_free_components")

    def jobs(self) -> int:
        value = self.params.get("n_jobs")
        if value is not None and (not _is(value, Integral) or value == 0):
            raise SettingError("n_jobs", f"must be a whole number other than 0, not {value!r}")
        return 1 if value is None else int(value if value > 0 else max(cpu_count() + 1 + value, 1))

    def share(self, name: str) -> float:
        value = self.params.get(name, 0.5)
        if not _is(value, Real) or not 0 < value < 1:
            raise SettingError(name, f"must be a number above 0 and below 1, not {value!r}")
        return float(value)

    def count(self, name: str) -> int:
        value = self.params.get(name, 1)
        if not _is(value, Integral) or not 1 <= value < math.pow(2, 62):
            raise SettingError(name, f"must be a whole number from 1, not {value!r}")
        return int(value)

    def flag(self, name: str) -> bool:
        value = self.params.get(name, False)
        if not isinstance(value, bool | np.bool_):
            raise SettingError(name, f"must be true or false, not {value!r}")
        return bool(value)

    def word(self, name: str, *words: str) -> str:
        value = self.params.get(name, words[0])
        if not isinstance(value, str) or value not in words:
            raise SettingError(name, f"must be {' or '.join(map(repr, words))}, not {value!r}")
        return value

    def _candidates(self, name: str, neutral: object) -> list[Any]:
        given = self.params.get(name, neutral)
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            return [given]
        if not self.tuned:
            raise SettingError(name, "takes one value here; the CV estimators tune a list")
        values = list(given)
        if not values:
            raise SettingError(name, "is an empty list")
        return values


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
