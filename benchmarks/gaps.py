"""What missing responses cost, in time and in test error, on real data."""

import sys
import time
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import KFold

from benchmarks.common import show
from benchmarks.real_data import RealData, real_sets, standardized
from pcsrrr_sim import PCSRRRCV, MLassoCV
from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.models.tuned import Tuned

SHARE = 0.3  # of the training responses that are removed at random
OUTER_FOLDS = 4


class Tested(NamedTuple):
    error: float
    seconds: float
    converged: bool


def main() -> None:
    rows = []
    for data in real_sets(["yeast", "hiv", "arabidopsis", "gdsc"]):
        Y = standardized(data.Y)
        masked = np.where(np.random.default_rng(1).random(Y.shape) < SHARE, np.nan, Y)
        complete, with_gaps = _test(data, Y, Y), _test(data, masked, Y)
        errors = [f"{complete.error:.3f}", f"{with_gaps.error:.3f}"]
        ratios = [with_gaps.error / complete.error, with_gaps.seconds / complete.seconds]
        rows.append([data.name, *errors, *(f"{r:.2f}×" for r in ratios), with_gaps.converged])
        print(*rows[-1], file=sys.stderr, flush=True)
    show(
        f"A default fit, scaled, with {SHARE:.0%} of the training responses removed at random.",
        ["data", "error, complete", "error, with gaps", "ratio", "time", "converged"],
        rows,
    )


def own_gaps() -> None:
    """hsmice is large, so it gets the lasso, and is tested on one of the folds alone."""
    rows = []
    for data in real_sets(["nirsoil", "hsmice"]):
        Y, folds = standardized(data.Y), 1 if data.name == "hsmice" else OUTER_FOLDS
        for name, given in (("masked loss", Y), ("filled by the mean", np.nan_to_num(Y))):
            error, seconds, converged = _test(data, given, Y, folds)
            rows.append([data.name, name, f"{error:.3f}", f"{seconds / folds:.0f}", converged])
            print(*rows[-1], file=sys.stderr, flush=True)
    show("Data with gaps of their own.", ["data", "gaps", "error", "s a fit", "converged"], rows)


def _test(data: RealData, given: Floats, truth: Floats, folds: int = OUTER_FOLDS) -> Tested:
    """Tune and fit on ``given``, and score on the observed cells of ``truth``."""
    inner = KFold(5, shuffle=True, random_state=1)
    model: Tuned = PCSRRRCV(rank="cv", standardize=True, scale_y=True, cv=inner)
    squares, converged, start = [], True, time.process_time()
    if data.name == "hsmice":
        model = MLassoCV(standardize=True, scale_y=True, cv=inner)
    for train, test in list(KFold(OUTER_FOLDS, shuffle=True, random_state=2).split(truth))[:folds]:
        converged &= model.fit(data.X[train], given[train]).converged_
        squares.append(np.square(model.predict(data.X[test]) - truth[test]))
    return Tested(float(np.nanmean(np.vstack(squares))), time.process_time() - start, converged)
