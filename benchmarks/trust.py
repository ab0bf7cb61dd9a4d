"""How far a fit's conclusions can be trusted on real data: its lists, intervals and defaults."""

import sys
from statistics import geometric_mean

import numpy as np
from sklearn.model_selection import KFold

from benchmarks.common import FOLDS, show
from benchmarks.real_data import RealData, real_sets, standardized
from pcsrrr_sim import PCSRRRCV
from pcsrrr_sim.analysis.assessment import assess
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.analysis.saved import conformal_rank
from pcsrrr_sim.analysis.stability import stability
from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.study.designs.signal import Errors, orthonormal, unit_rows

MOST_ROWS = 400
ACTIVE = (8, 20)
DRAWS = 6  # of each number of active predictors
RESPONSES, RANK, SNR = 6, 3, 2.0
HALF_SAMPLES = 100
LEVELS = (0.8, 0.9)
OUTER_FOLDS = 4
SETS = ("yeast", "mice", "meats", "liver", "corn", "hiv", "arabidopsis", "gdsc", "fredmd")


def selection() -> None:
    """Plant a signal in real predictors, and count what each list finds."""
    rows, shares = [], []
    for data in real_sets(["yeast", "hiv", "fredmd", "arabidopsis", "chin07", "gdsc", "liver"]):
        draws = [_lists(data, active, seed) for active in ACTIVE for seed in range(DRAWS)]
        shares.append(np.mean(draws, axis=0))
        rows.append([data.name, *(f"{share:.2f}" for share in shares[-1])])
        print(*rows[-1], file=sys.stderr, flush=True)
    if shares:
        rows.append(["mean", *(f"{share:.3f}" for share in np.mean(shares, axis=0))])
    show(
        "The share of the planted predictors that is found, and of each list that is false.",
        ["data", "selected: found", "selected: false", "stable: found", "stable: false"],
        rows,
    )


def _lists(data: RealData, active: int, seed: int) -> list[float]:
    rng = np.random.default_rng([active, seed])
    X = data.X[rng.permutation(len(data.X))[:MOST_ROWS]]
    X = standardized(X[:, X.std(axis=0) > 0])
    planted = rng.choice(X.shape[1], active, replace=False)
    signal = X[:, planted] @ unit_rows(active, RANK, rng) @ orthonormal(RESPONSES, RANK, rng).T
    errors = Errors(SNR, rho=0.0, df=None, missing=0.0)
    Y = errors.responses(signal, signal.var(axis=0).sum(), rng)

    procedure = Procedure(PCSRRRCV(rank=RANK), X, Y, None, FOLDS, seed)
    fitted = procedure.fit(np.arange(len(X)))
    selected = np.flatnonzero(fitted.coef_.any(axis=0))
    stable = stability(procedure, fitted, HALF_SAMPLES, None, _quietly).stable
    return [*_found_and_false(selected, planted), *_found_and_false(stable, planted)]


def _found_and_false(listed: Ints, planted: Ints) -> tuple[float, float]:
    true = len(np.intersect1d(listed, planted))
    return true / len(planted), (len(listed) - true) / max(len(listed), 1)


def intervals() -> None:
    """Count how often `predict --interval` covers rows that neither fit nor residuals saw."""
    rows = []
    for data in real_sets(SETS):
        covered = np.vstack([_covered(data, train, test) for train, test in _outer_folds(data)])
        rows.append([data.name, *(f"{share:.3f}" for share in covered.mean(axis=0))])
        print(*rows[-1], file=sys.stderr, flush=True)
    show("Coverage of prediction intervals.", ["data", *(f"at {x:.0%}" for x in LEVELS)], rows)


def _covered(data: RealData, train: Ints, test: Ints) -> Floats:
    """Return, for each test row and level, the share of the responses that is covered."""
    estimator = PCSRRRCV(rank="cv", standardize=True, scale_y=True)
    procedure = Procedure(estimator, data.X[train], data.Y[train], None, FOLDS, 1)
    names = [str(k) for k in range(data.Y.shape[1])]
    held_out = assess(procedure, FOLDS, names, _quietly).misses
    fitted = procedure.fit(np.arange(len(train)))
    misses = np.abs(fitted.predict(data.X[test]) - data.Y[test])
    shares = []
    for level in LEVELS:
        widths = [each[conformal_rank(len(each), level) - 1] for each in held_out]
        shares.append(np.mean(misses <= widths, axis=1))
    return np.column_stack(shares)


def scaling() -> None:
    """Compare the default fit with a scaled one, on errors in each response's variance."""
    rows, ratios = [], []
    for data in real_sets(SETS):
        default, scaled = _test_error(data, scaled=False), _test_error(data, scaled=True)
        ratios.append(default / scaled)
        rows.append([data.name, f"{default:.3f}", f"{scaled:.3f}", f"{ratios[-1]:.2f}"])
        print(*rows[-1], file=sys.stderr, flush=True)
    if ratios:
        rows.append(["geometric mean", "", "", f"{geometric_mean(ratios):.2f}"])
    show("Test error, without and with scaling.", ["data", "default", "scaled", "ratio"], rows)


def _test_error(data: RealData, scaled: bool) -> float:
    estimator = PCSRRRCV(rank="cv", standardize=scaled, scale_y=scaled)
    procedure = Procedure(estimator, data.X, data.Y, None, FOLDS, 1)
    squares = np.empty_like(data.Y)
    for train, test in _outer_folds(data):
        squares[test] = np.square(procedure.fit(train).predict(data.X[test]) - data.Y[test])
    return float(np.mean(squares / data.Y.var(axis=0)))


def _outer_folds(data: RealData) -> list[tuple[Ints, Ints]]:
    return list(KFold(OUTER_FOLDS, shuffle=True, random_state=2).split(data.X))


def _quietly(done: int, total: int) -> None:
    """Show no progress."""
