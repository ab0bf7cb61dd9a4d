"""How well the procedure predicts new samples: nested cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.baselines import tune_baseline
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.models.splitting import shuffled_folds
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.sample import Coordinates

LEVEL = 0.05  # the chance, over all responses, of calling one predicted that is not


@dataclass(frozen=True)
class Assessment:
    folds: int
    predicted: Floats  # each row, by a model that was tuned and fitted without it
    table: pd.DataFrame  # a row for each response
    unconverged: int  # outer folds


def assess(
    procedure: Procedure, folds: int, responses: list[str], progress: Callable[[int, int], None]
) -> Assessment:
    """R² is 1 - SSE/SST over all held-out rows, so that of the mean alone is a little below 0."""
    Y, free = procedure.Y, np.array(procedure.estimator.unpenalized or (), int)
    kinds = ["", "_mean", "_ridge", *["_covariates"] * bool(len(free))]
    predicted, unconverged = {kind: np.empty_like(Y) for kind in kinds}, 0
    rng = np.random.default_rng([procedure.seed, 1])
    progress(0, folds)
    for k, (train, test) in enumerate(shuffled_folds(len(Y), folds, rng, procedure.subjects), 1):
        fitted = procedure.fit(train)
        unconverged += not fitted.converged_
        found = {"": fitted.predict(procedure.X[test]), **_baselines(procedure, train, test, free)}
        for kind in kinds:
            predicted[kind][test] = found[kind]
        progress(k, folds)
    errors = {
        kind: _by_unit(np.square(each - Y), procedure.units) for kind, each in predicted.items()
    }
    spread = _by_unit(np.square(Y - Y.mean(axis=0)), procedure.units)
    total = np.where(np.ptp(Y, axis=0) > 0, spread.sum(axis=0), np.nan)
    r2 = {f"r2{kind}": 1 - each.sum(axis=0) / total for kind, each in errors.items()}
    gain = errors[kinds[-1] if len(free) else "_mean"] - errors[""]
    critical = stdtrit(len(gain) - 1, 1 - LEVEL / Y.shape[1])
    is_clear = gain.sum(axis=0) > critical * _error_of_sum(gain) + 1e-9 * total
    columns = {
        "r2": r2.pop("r2"),
        "r2_se": _error_of_sum(errors[""] - spread * errors[""].sum(axis=0) / total) / total,
        **r2,
        "rmse": np.sqrt(errors[""].sum(axis=0) / len(Y)),
    }
    table = pd.DataFrame({"response": responses, **columns})
    return Assessment(
        folds, predicted[""], table.assign(predicted=is_clear & (table["r2"] > 0)), unconverged
    )


def _baselines(procedure: Procedure, train: Ints, test: Ints, free: Ints) -> dict[str, Floats]:
    X, Y, estimator = procedure.X, procedure.Y, procedure.estimator
    partition = Partition.of(Dataset(X[train], Y[train], procedure.splits(train)), free)
    coordinates = Coordinates(estimator.standardize, estimator.scale_y)
    ridge, sample = (
        tune_baseline("ridge", partition, coordinates),
        partition.dataset.sample(coordinates),
    )
    slopes, offset = partition.on_all_columns(sample, np.zeros_like(sample.cross))
    return {
        "_mean": Y[train].mean(axis=0),
        "_ridge": X[test] @ ridge.coefs.T + ridge.intercept,
        "_covariates": X[test] @ slopes.T + offset,
    }


def _by_unit(values: Floats, units: Ints) -> Floats:
    sums = np.zeros((units.max() + 1, values.shape[1]))
    np.add.at(sums, units, values)
    return sums


def _error_of_sum(terms: Floats) -> Floats:
    """It takes the terms as independent, which cross-validation makes them only roughly."""
    return np.asarray(terms.std(axis=0, ddof=1) * np.sqrt(len(terms)))
