"""Data with a known truth, under the conditions in which people use ``fit``.

Every response has the same true R², which is 0 for no signal. Five predictors are active, and
B has rank 2. With a signal, the last response is left as noise, so that claims about it are false.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.real_data import RealData, real_sets, standardized
from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.study.designs.design import autoregressive, orthonormal, unit_rows

ROWS, NEW_ROWS, PREDICTORS, RESPONSES = 100, 50, 50, 4
ACTIVE, RANK, R2 = 5, 2, 0.5
COPIED = 60  # samples, where each is measured several times
SITES = (40, 20, 12, 9, 7, 5, 4, 3)  # their rows
SHARED = 0.3  # of the variance of X and of the noise, that a site or a subject shares
QUICKER = {"rank": RANK, "theta": [0, 0.1]}  # with many responses, the default grids take a minute

Generator = np.random.Generator


@dataclass(frozen=True)
class Setting:
    """What a condition draws: the first ``n`` rows are fitted, and the others are new samples."""

    X: Floats
    noise: Floats  # of unit variance
    n: int = ROWS
    columns: dict[str, Any] = field(default_factory=dict)  # further ones, with a role in
    options: dict[str, Any] = field(default_factory=dict)
    shift: Floats | float = 0.0  # of X and Y, by a covariate
    gaps: tuple[float, float] = (0.0, 0.0)  # the shares of X and of Y that are missing
    sorted_by: str | None = None


@dataclass(frozen=True)
class Case:
    table: pd.DataFrame
    new: pd.DataFrame
    options: dict[str, Any]
    B: Floats


def draw(condition: str, has_signal: bool, rng: Generator) -> Case:
    setting = CONDITIONS[condition](rng)
    n, X = setting.n, setting.X[:, np.ptp(setting.X[: setting.n], axis=0) > 0]
    q = setting.noise.shape[1]
    B = np.zeros((X.shape[1], q))
    if has_signal:
        active = rng.choice(X.shape[1], ACTIVE, replace=False)
        rows = unit_rows(ACTIVE, RANK, rng) @ orthonormal(q - 1, RANK, rng).T
        B[active, :-1] = rows / X[:, active].std(axis=0)[:, None]
        B[:, :-1] *= np.sqrt(R2 / (1 - R2)) / (X @ B)[:, :-1].std(axis=0)
    parts = [X + setting.shift, X @ B + setting.noise + setting.shift]
    for part, share in zip(parts, setting.gaps, strict=True):
        part[:n][rng.random(part[:n].shape) < share] = np.nan
    names = [f"x{j}" for j in range(len(B))] + [f"y{k}" for k in range(q)]
    table = pd.DataFrame(np.hstack(parts), columns=names).assign(**setting.columns)
    fitted = table[:n].sort_values(setting.sorted_by) if setting.sorted_by else table[:n]
    return Case(fitted, table[n:], setting.options, B)


def plain(rng: Generator, rows: int = ROWS + NEW_ROWS) -> Setting:
    X = autoregressive(rng.standard_normal((rows, PREDICTORS)), 0.5)
    return Setting(X, rng.standard_normal((rows, RESPONSES)))


def real(name: str) -> Callable[[Generator], Setting]:
    def condition(rng: Generator) -> Setting:
        X = _real_data(name).X
        return replace(plain(rng), X=X[rng.permutation(len(X))[: ROWS + NEW_ROWS]])

    return condition


def many_responses(name: str, n: int, q: int) -> Callable[[Generator], Setting]:
    """The noise is a real Y with its rows shuffled, which keeps its correlations, skew and ties.

    If that has too few columns, more come from further shuffles.
    """

    def condition(rng: Generator) -> Setting:
        data = _real_data(name)
        Y, rows = standardized(data.filled), rng.permutation(len(data.X))[: n + NEW_ROWS]
        noise = np.hstack([rng.permutation(Y) for _ in range(math.ceil(q / Y.shape[1]))])
        return Setting(data.X[rows], noise[rows, :q], n, options=QUICKER)

    return condition


def with_nuisances(condition: Callable[[Generator], Setting]) -> Callable[[Generator], Setting]:
    """Add covariates, weights and missing responses to a condition, all at once."""

    def changed(rng: Generator) -> Setting:
        setting = condition(rng)
        rows = len(setting.X)
        batch, age = rng.integers(3, size=rows), rng.standard_normal(rows)
        columns = {
            "batch": np.array([*"abc"])[batch],
            "age": age,
            "weight": rng.integers(1, 4, rows),
        }
        options = QUICKER | {"covariates": "batch,age", "weights": "weight"}
        shift = (1.5 * batch + age)[:, None]
        return replace(setting, columns=columns, options=options, shift=shift, gaps=(0.0, 0.1))

    return changed


def skewed(rng: Generator) -> Setting:
    setting = plain(rng)
    return replace(
        setting, noise=(np.exp(setting.noise) - np.exp(0.5)) / np.sqrt(np.exp(2) - np.exp(1))
    )


def heavy_tails(rng: Generator) -> Setting:
    setting = plain(rng)
    return replace(setting, noise=rng.standard_t(3, setting.noise.shape) / np.sqrt(3))


def sites(rng: Generator) -> Setting:
    return _clustered(np.repeat(np.arange(len(SITES)), SITES), rng)


def subjects(rng: Generator) -> Setting:
    return _clustered(np.repeat(np.arange(ROWS), rng.geometric(0.3, ROWS))[:ROWS], rng)


def covariates(rng: Generator) -> Setting:
    """A batch and an age move every predictor and every response."""
    batch, age = rng.integers(3, size=ROWS + NEW_ROWS), rng.standard_normal(ROWS + NEW_ROWS)
    columns = {"batch": np.array([*"abc"])[batch], "age": age}
    shift = (1.5 * batch + age)[:, None]
    return replace(plain(rng), columns=columns, options={"covariates": "batch,age"}, shift=shift)


def weights(rng: Generator) -> Setting:
    """A fifth of the rows stand for five each, and are noisier. New rows are drawn to match."""
    setting = plain(rng)
    is_heavy = np.r_[rng.random(ROWS) < 1 / 5, rng.random(NEW_ROWS) < 5 / 9]
    noise = setting.noise * np.where(is_heavy, 1.0, 0.5)[:, None] / np.sqrt(2 / 3)
    columns = {"weight": np.where(is_heavy, 5, 1)}
    return replace(setting, noise=noise, columns=columns, options={"weights": "weight"})


def gaps(rng: Generator) -> Setting:
    return replace(plain(rng), options={"impute": "mean"}, gaps=(0.05, 0.2))


def series(
    persistence: float, is_declared: bool, own: float = 0.0
) -> Callable[[Generator], Setting]:
    """X and the noise follow their own past. A persistence of 1 makes random walks.

    Each row may have so much noise of its ``own`` too, as a standard deviation.
    """

    def through_time(steps: Floats) -> Floats:
        if persistence == 1:
            return np.asarray(steps.cumsum(axis=0) / np.sqrt(ROWS / 6))
        return autoregressive(steps.T, persistence).T

    def condition(rng: Generator) -> Setting:
        setting = plain(rng, ROWS + NEW_ROWS // 5)
        setting = replace(setting, X=through_time(setting.X), noise=through_time(setting.noise))
        if own:
            setting = _blurred(setting, own, own, rng)
        if not is_declared:
            return setting
        return replace(setting, columns={"day": np.arange(len(setting.X))}, options={"time": "day"})

    return condition


def copies(times: int, in_x: float, in_y: float) -> Callable[[Generator], Setting]:
    """Each sample is measured several times, with errors of these sizes, in a random order."""

    def condition(rng: Generator) -> Setting:
        setting = plain(rng, COPIED + NEW_ROWS)
        rows = np.r_[rng.permutation(COPIED * times) // times, COPIED + np.arange(NEW_ROWS)]
        return _blurred(
            Setting(setting.X[rows], setting.noise[rows], COPIED * times), in_x, in_y, rng
        )

    return condition


def subjects_in_a_column(rng: Generator) -> Setting:
    setting = subjects(rng)
    return replace(setting, columns={"subject": setting.columns["unit"]}, options={})


def sorted_by_a_response(rng: Generator) -> Setting:
    return replace(plain(rng), sorted_by="y0")


def _blurred(setting: Setting, in_x: float, in_y: float, rng: Generator) -> Setting:
    errors = plain(rng, len(setting.X))
    noise = (setting.noise + in_y * errors.noise) / math.hypot(1, in_y)
    return replace(setting, X=setting.X + in_x * errors.X, noise=noise)


def _clustered(labels: Ints, rng: Generator) -> Setting:
    """Each new row is of a site or a subject of its own."""
    labels = np.r_[labels, ROWS + np.arange(NEW_ROWS)]
    own, shared = plain(rng), plain(rng)
    X = np.sqrt(1 - SHARED) * own.X + np.sqrt(SHARED) * shared.X[labels]
    noise = np.sqrt(1 - SHARED) * own.noise + np.sqrt(SHARED) * shared.noise[labels]
    return Setting(X, noise, columns={"unit": labels}, options={"folds_by": "unit"})


@cache
def _real_data(name: str) -> RealData:
    return next(real_sets([name]))


REAL = {"rare 0/1 columns": "hiv", "markers": "arabidopsis", "spectra": "meats"}
MANY = {  # the data, the rows and the responses
    "20 responses, 150 rows": ("arabidopsis", 150, 20),
    "20 responses, 40 rows": ("arabidopsis", 40, 20),
    "50 responses, 50 rows": ("mice", 50, 50),
    "100 responses, 40 rows": ("mice", 40, 100),
    "100 responses, 150 rows": ("yeast", 150, 100),
}
MANY_WITH_NUISANCES = "24 responses, 60 rows, with covariates, weights and gaps"
NEEDS = REAL | {name: each[0] for name, each in MANY.items()} | {MANY_WITH_NUISANCES: "arabidopsis"}
CONDITIONS: dict[str, Callable[[Generator], Setting]] = {
    "plain": plain,
    **{condition: real(name) for condition, name in REAL.items()},
    "40 rows": lambda rng: replace(plain(rng), n=40),
    "skewed": skewed,
    "heavy tails": heavy_tails,
    "8 unequal sites": sites,
    "unequal subjects": subjects,
    "covariates": covariates,
    "weights": weights,
    "gaps": gaps,
    "series, with --time": series(0.5, True),
    "random walks, with --time": series(1.0, True),
    "series, undeclared": series(0.5, False),
    "random walks, undeclared": series(1.0, False),
    **{name: many_responses(*each) for name, each in MANY.items()},
    MANY_WITH_NUISANCES: with_nuisances(many_responses("arabidopsis", 60, 24)),
    "three scans of each sample": copies(3, 0.05, 0.0),
    "each row twice": copies(2, 0.0, 0.0),
    "four close repeats": copies(4, 0.3, 0.3),
    "subjects, undeclared": subjects_in_a_column,
    "weak series, undeclared": series(0.3, False),
    "strong series, undeclared": series(0.8, False),
    "noisy walks, undeclared": series(1.0, False, 0.7),
    "sorted by a response": sorted_by_a_response,
}
