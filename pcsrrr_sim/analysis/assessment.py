"""How well the procedure predicts new samples: nested cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints, observed_means, observed_spreads
from pcsrrr_sim.models.baselines import tune_baseline
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.models.splitting import shuffled_folds
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.sample import Coordinates

LEVEL = 0.05  # the chance of claiming a difference where there is none


@dataclass(frozen=True)
class Assessment:
    """What the rows showed when each was predicted by a model tuned and fitted without it."""

    folds: int
    predicted: Floats  # (n, q)
    table: pd.DataFrame  # a row for each response
    unconverged: int  # outer folds
    ridge_is_ahead: bool  # in mean R², by a paired test
    misses: list[list[float]]  # each response's absolute residuals, increasing


def assess(
    procedure: Procedure, folds: int, responses: list[str], progress: Callable[[int, int], None]
) -> Assessment:
    """R² is 1 - SSE/SST over all held-out values, so that of the mean alone is a little below 0."""
    Y, observed = procedure.Y, procedure.observed
    predicted, unconverged = _held_out_predictions(procedure, folds, progress)

    def squares(predictions: Floats) -> Floats:
        """Return the weighted squared errors, summed within each sample or subject."""
        sums = np.zeros((procedure.units.max() + 1, Y.shape[1]))
        np.add.at(sums, procedure.units, observed * np.square(np.nan_to_num(predictions - Y)))
        return sums

    errors = {name: squares(each) for name, each in predicted.items()}
    own, spread = errors.pop("model"), squares(observed_means(Y, procedure.weights))
    total = np.where(observed_spreads(Y) > 0, spread.sum(axis=0), np.nan)
    gain = errors.get("covariates", errors["mean"]) - own
    critical = stdtrit(len(gain) - 1, 1 - LEVEL / Y.shape[1])
    is_clear = gain.sum(axis=0) > critical * _error_of_sum(gain) + 1e-9 * total
    r2 = 1 - own.sum(axis=0) / total
    table = pd.DataFrame(
        {
            "response": responses,
            "r2": r2,
            "r2_se": _error_of_sum(own - spread * (1 - r2)) / total,
            **{f"r2_{name}": 1 - each.sum(axis=0) / total for name, each in errors.items()},
            "rmse": np.sqrt(own.sum(axis=0) / observed.sum(axis=0)),
            "predicted": is_clear & (r2 > 0),
        }
    )
    lead = np.nansum((own - errors["ridge"]) / total, axis=1)
    ridge_is_ahead = lead.sum() > stdtrit(len(lead) - 1, 1 - LEVEL / 2) * _error_of_sum(lead)
    residuals = np.abs(predicted["model"] - Y)
    misses = [np.sort(residuals[observed[:, k] > 0, k]).tolist() for k in range(Y.shape[1])]
    return Assessment(folds, predicted["model"], table, unconverged, bool(ridge_is_ahead), misses)


def _held_out_predictions(
    procedure: Procedure, folds: int, progress: Callable[[int, int], None]
) -> tuple[dict[str, Floats], int]:
    """Return the (n, q) predictions of the model and its baselines, and the unconverged folds."""
    predicted: dict[str, Floats] = {}
    unconverged = 0
    rng = np.random.default_rng([procedure.seed, 1])
    progress(0, folds)
    splits = shuffled_folds(len(procedure.Y), folds, rng, procedure.subjects)
    for k, (train, test) in enumerate(splits, 1):
        fitted = procedure.fit(train)
        unconverged += not fitted.converged_
        rows = procedure.X[test]
        rows = np.where(np.isnan(rows), fitted.x_mean_, rows)
        found = {"model": fitted.predict(rows), **_baselines(procedure, train, rows)}
        for name, values in found.items():
            predicted.setdefault(name, np.empty_like(procedure.Y))[test] = values
        progress(k, folds)
    return predicted, unconverged


def _baselines(procedure: Procedure, train: Ints, rows: Floats) -> dict[str, Floats]:
    estimator, weights = procedure.estimator, procedure.weights_of(train)
    X, Y = procedure.X[train], procedure.Y[train]
    free = np.array(estimator.unpenalized or (), int)
    partition = Partition.of(Dataset(X, Y, procedure.splits(train), weights=weights), free)
    coordinates = Coordinates(estimator.standardize, estimator.scale_y)
    ridge = tune_baseline("ridge", partition, coordinates)
    found = {"mean": observed_means(Y, weights), "ridge": rows @ ridge.coefs.T + ridge.intercept}
    if len(free):
        sample = partition.dataset.sample(coordinates)
        slopes, offset = partition.on_all_columns(sample, np.zeros_like(sample.cross))
        found["covariates"] = rows @ slopes.T + offset
    return found


def _error_of_sum(terms: Floats) -> Floats:
    """It takes the terms as independent, which cross-validation makes them only roughly."""
    return np.asarray(terms.std(axis=0, ddof=1) * np.sqrt(len(terms)))
