"""Prediction intervals and the options for scaling, on held-out rows of real data."""

import sys
import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold

import pcsrrr_sim as pc
from benchmarks.common import FOLDS, save
from benchmarks.real_data import RealData, real_sets
from pcsrrr_sim import PCSRRRCV
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints

LEVELS = (0.8, 0.9)
OUTER_FOLDS = 4
SETS = ("yeast", "mice", "meats", "liver", "corn", "hiv", "arabidopsis", "gdsc", "fredmd")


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
        result = pc.fit(data.X[train], data.Y[train], standardize=True, scale_y=True, assess=FOLDS)
        ends = [result.predict(data.X[test], level) for level in LEVELS]
    Y = data.Y[test]
    inside = [
        (e.filter(like="_lower") <= Y).values & (e.filter(like="_upper") >= Y).values for e in ends
    ]
    return np.column_stack([each.mean(axis=1) for each in inside])


def scaling() -> None:
    """Compare the default fit with a scaled one, on errors in each response's variance."""
    rows = [
        [data.name, _test_error(data, scaled=False), _test_error(data, scaled=True)]
        for data in real_sets(SETS)
    ]
    save("scaling", pd.DataFrame(rows, columns=["data", "default", "scaled"]))


def _test_error(data: RealData, scaled: bool) -> float:
    estimator = PCSRRRCV(rank="cv", standardize=scaled, scale_y=scaled)
    procedure = Procedure(estimator, data.X, data.Y, None, FOLDS, 1)
    squares = np.empty_like(data.Y)
    for train, test in _outer_folds(data):
        squares[test] = np.square(procedure.fit(train).predict(data.X[test]) - data.Y[test])
    return float(np.mean(squares / data.Y.var(axis=0)))


def _outer_folds(data: RealData) -> list[tuple[Ints, Ints]]:
    return list(KFold(OUTER_FOLDS, shuffle=True, random_state=2).split(data.X))
