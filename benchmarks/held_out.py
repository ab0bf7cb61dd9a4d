"""Prediction intervals and the defaults of fit, on held-out rows of real data."""

import sys
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import KFold

import pcsrrr_sim as pc
from benchmarks.common import FOLDS, save, show
from benchmarks.real_data import RealData, real_sets
from pcsrrr_sim import PCSRRRCV
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.common.arrays import Floats, Ints

LEVELS = (0.8, 0.9)
OUTER_FOLDS = 4
SETS = ("yeast", "mice", "meats", "liver", "corn", "hiv", "arabidopsis", "gdsc", "fredmd")
EVERY_SET = (*SETS, "wheat", "chin07", "glass", "nirsoil", "maize", "hsmice")
LARGE = 500_000  # cells of X, from which the lasso is fitted, to save time


def intervals() -> None:
    """Count how often `predict --interval` covers rows that neither fit nor residuals saw."""
    rows = []
    for data in real_sets(SETS):
        covered = np.vstack([_covered(data, train, test) for train, test in _outer_folds(data)])
        rows.append([data.name, *covered.mean(axis=0)])
        print(*rows[-1], file=sys.stderr, flush=True)
    save("coverage", pd.DataFrame(rows, columns=["data", *(f"at {x:.0%}" for x in LEVELS)]))


def _covered(data: RealData, train: Ints, test: Ints) -> Floats:
    """Return, for each test row and level, the share of the responses that is covered."""
    with warnings.catch_warnings(action="ignore"):
        result = pc.fit(data.X[train], data.Y[train], assess=FOLDS)
        ends = [result.predict(data.X[test], level) for level in LEVELS]
    Y = data.Y[test]
    inside = [
        (e.filter(like="_lower") <= Y).values & (e.filter(like="_upper") >= Y).values for e in ends
    ]
    return np.column_stack([each.mean(axis=1) for each in inside])


def folds() -> None:
    """Set the default folds beside shuffled ones, on errors in each response's variance."""
    rows = []
    for data in real_sets(EVERY_SET):
        parts = [(data, *split, plain) for plain in (False, True) for split in _outer_folds(data)]
        errors = Parallel(-1)(delayed(_fitted_error)(*each) for each in parts)
        rows.append([data.name, *np.reshape(errors, (2, -1)).mean(axis=1)])
        print(*rows[-1], file=sys.stderr, flush=True)
    save("folds", pd.DataFrame(rows, columns=["data", "default", "independent"]))


def _fitted_error(data: RealData, train: Ints, test: Ints, independent: bool) -> float:
    options: dict[str, Any] = {"model": "mlasso"} if data.X.size > LARGE else {}
    with warnings.catch_warnings(action="ignore"):
        result = pc.fit(data.X[train], data.Y[train], independent=independent, jobs=1, **options)
        squares = np.square(result.predict(data.X[test]).to_numpy() - data.Y[test])
    return float(np.nanmean(squares / np.nanvar(data.Y, axis=0)))


def rows() -> None:
    """Time the search for near copies, and trace its memory, as the rows grow."""
    found, rng = [], np.random.default_rng(1)
    for n in (3_000, 10_000, 30_000, 100_000):
        samples = rng.standard_normal((n // 3 + 1, 54))[rng.permutation(n) // 3]
        table = samples + 0.05 * rng.standard_normal(samples.shape)
        figures = []
        for independent in (True, False):
            tracemalloc.start()
            start = time.perf_counter()
            pc.fit(table[:, :50], table[:, 50:], independent=independent, jobs=1)
            figures += [time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e6]
            tracemalloc.stop()
        found.append([f"{n:,}", *(f"{each:.1f}" for each in figures)])
    show("Noise, scanned three times.", ["rows", "independent: s", "MB", "default: s", "MB"], found)


def scaling() -> None:
    """Compare an unscaled fit with a scaled one, on errors in each response's variance."""
    rows = [
        [data.name, _test_error(data, scaled=False), _test_error(data, scaled=True)]
        for data in real_sets(SETS)
    ]
    save("scaling", pd.DataFrame(rows, columns=["data", "unscaled", "scaled"]))


def _test_error(data: RealData, scaled: bool) -> float:
    estimator = PCSRRRCV(rank="cv", standardize=scaled, scale_y=scaled)
    procedure = Procedure(estimator, data.X, data.Y, None, FOLDS, 1)
    squares = np.empty_like(data.Y)
    for train, test in _outer_folds(data):
        squares[test] = np.square(procedure.fit(train).predict(data.X[test]) - data.Y[test])
    return float(np.mean(squares / data.Y.var(axis=0)))


def _outer_folds(data: RealData) -> list[tuple[Ints, Ints]]:
    return list(KFold(OUTER_FOLDS, shuffle=True, random_state=2).split(data.X))
