"""How well the procedure predicts new samples: nested cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pcsrrr_sim.analysis.dependence import stretches
from pcsrrr_sim.analysis.procedure import Procedure, normal_scores
from pcsrrr_sim.analysis.saved import Residuals
from pcsrrr_sim.common.arrays import Floats, Ints, observed_means, observed_spreads
from pcsrrr_sim.models.baselines import tune_baseline
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data.dataset import Dataset, Split
from pcsrrr_sim.solver.data.training import Coordinates

LEVEL = 0.05  # the chance of claiming a difference where there is none
ROUNDING = 1e-9  # of a response's spread: predictions that differ by less are the same
OUTLYING = 25  # times the other rows' mean squared error: five standard deviations
BASELINES = {
    "mean": "the mean alone",
    "covariates": "the covariates alone",
    "last": "the last value",
}

# Row i helps to predict row j just as j helps to predict i, which widens the spread of a sum over
# all held-out rows. The factor is at most √2. With this one, 1% to 3% of simulated data sets with
# no signal were called predicted. Rows in time are predicted only one way, and need none.
BOTH_WAYS = 1.2


@dataclass(frozen=True)
class Assessment:
    """What the rows showed when each was predicted by a model tuned and fitted without it."""

    folds: int
    predicted: Floats  # (n, q); NaN in the earliest rows of a series, which are never held out
    table: pd.DataFrame  # a row for each response
    unconverged: int  # outer folds
    ridge_is_ahead: bool  # in mean R²: of the model by a paired test, and of 0 and the baselines
    residuals: list[Residuals]  # of each response
    fold: Floats  # (n,): in which each row was held out, from 1; NaN if in none
    outlier: int | None  # a row that makes most of the error, and is left out of the table

    @property
    def reasons(self) -> list[str]:
        """Why each response is or is not called predicted."""
        table = self.table
        rivals = table[[f"r2_{name}" for name in BASELINES if f"r2_{name}" in table]]
        reasons = []
        for (_, row), (_, others) in zip(table.iterrows(), rivals.iterrows(), strict=True):
            if row["predicted"]:
                reasons.append("its gain is beyond chance")
            elif np.isnan(row["r2"]):
                reasons.append("it does not vary")
            elif row["r2"] > others.max() + ROUNDING:
                reasons.append("its gain may be chance")
            else:
                reasons.append(f"no better than {BASELINES[str(others.idxmax())[len('r2_') :]]}")
        return reasons


def assess(
    procedure: Procedure, folds: int, responses: list[str], progress: Callable[[int, int], None]
) -> Assessment:
    """Test the whole procedure by nested cross-validation.

    R² is 1 - SSE/SST over all held-out values, so that of the mean alone is a little below 0.
    """
    splits = procedure.outer_splits(folds)
    predicted, unconverged = _held_out_predictions(procedure, splits, progress)
    observed = procedure.observed * ~np.isnan(predicted["model"])
    sizes = np.abs(predicted["model"] - procedure.Y)
    residuals = [Residuals.of(*each) for each in zip(sizes.T, observed.T, strict=True)]
    outlier = _outlier(sizes, procedure.Y, observed)
    if outlier is not None:
        observed[outlier] = 0.0
    Y, units = np.where(observed > 0, procedure.Y, np.nan), _units(procedure, observed)

    def squares(predictions: Floats) -> Floats:
        return _sums(observed * np.square(np.nan_to_num(predictions - Y)), units)

    errors = {name: squares(each) for name, each in predicted.items()}
    own, spread = errors.pop("model"), squares(observed_means(Y, procedure.weights))
    total = np.where(observed_spreads(Y) > 0, spread.sum(axis=0), np.nan)
    r2 = {name: 1 - each.sum(axis=0) / total for name, each in {"": own, **errors}.items()}
    rivals = [r2[name] for name in BASELINES if name in r2]
    least_r2 = np.max(rivals, axis=0).clip(0 if procedure.is_series else -np.inf)
    baseline = predicted.get("covariates", predicted["mean"])
    follows = _follows(predicted["model"] - baseline, Y - baseline, units, procedure)
    cells = observed.sum(axis=0)
    table = pd.DataFrame(
        {
            "response": responses,
            "r2": r2[""],
            "r2_se": _error_of_sum(own - spread * (1 - r2[""])) / total,
            **{f"r2_{name}": r2[name] for name in errors},
            "rmse": np.sqrt(own.sum(axis=0) / np.where(cells > 0, cells, np.nan)),
            "predicted": follows & (r2[""] > least_r2 + ROUNDING),
        }
    )
    lead = np.nansum((own - errors["ridge"]) / total, axis=1)
    least = BOTH_WAYS * stdtrit(len(lead) - 1, 1 - LEVEL / 2) * _error_of_sum(lead)
    ridge_gain = np.nansum(r2["ridge"] - np.maximum(np.max(rivals, axis=0), 0))
    ridge_is_ahead = bool(lead.sum() > least and ridge_gain > 0)
    fold = np.full(len(Y), np.nan)
    for k, (_, test) in enumerate(splits, 1):
        fold[test] = k
    return Assessment(
        len(splits),
        predicted["model"],
        table,
        unconverged,
        ridge_is_ahead,
        residuals,
        fold,
        outlier,
    )


def _outlier(sizes: Floats, Y: Floats, observed: Floats) -> int | None:
    """Return the row whose (n, q) held-out residuals make most of the error, if one does."""
    spreads = observed_spreads(Y)
    squares = np.square(np.nan_to_num(sizes) / np.where(spreads > 0, spreads, np.inf))
    errors = (observed * squares).sum(axis=1)
    row, count = int(errors.argmax()), np.count_nonzero(errors)
    others = np.delete(errors, row).sum()
    is_far = count > 1 and errors[row] > OUTLYING * others / (count - 1)
    return row if is_far and errors[row] > others else None


def _follows(moves: Floats, residuals: Floats, units: Ints, procedure: Procedure) -> Floats:
    """Say for each response whether the model moves off the baseline the right way, beyond chance.

    This is Clark and West's test of nested models, on normal scores. A unit counts by the root of
    its size, so that one large site neither decides the test nor hides a signal from it. Blocks of
    a series lie between training rows, so there the changes from row to row are tested.
    """
    if procedure.is_series:
        moves, residuals = (each - procedure.last_values(each) for each in (moves, residuals))
    is_move = np.abs(moves) > ROUNDING * observed_spreads(procedure.Y)
    moves = np.where(np.isnan(residuals), np.nan, np.where(is_move, moves, 0.0))
    sizes = _sums(1.0 * ~np.isnan(residuals), units)
    products = _sums(normal_scores(moves) * normal_scores(residuals), units)
    roots, count = np.sqrt(sizes), np.count_nonzero(sizes, axis=0)
    terms = products / np.maximum(roots, 1)
    expected = roots * terms.sum(axis=0) / np.maximum(roots.sum(axis=0), 1)
    critical = stdtrit(np.maximum(count - 1, 1), 1 - LEVEL / moves.shape[1])
    if procedure.times is None:
        critical *= BOTH_WAYS
    return np.asarray(terms.sum(axis=0) > critical * _error_of_sum(terms - expected))


def _units(procedure: Procedure, observed: Floats) -> Ints:
    """Number the rows by what is taken as independent; -1 for those that were never tested."""
    tested, units = observed.any(axis=1), np.full(len(observed), -1)
    labels = procedure.units if procedure.times is None else procedure.times
    numbers = np.unique(labels[tested], return_inverse=True)[1]
    units[tested] = numbers if procedure.times is None else stretches(numbers)
    return units


def _sums(values: Floats, units: Ints) -> Floats:
    sums = np.zeros((units.max() + 1, values.shape[1]))
    np.add.at(sums, units[units >= 0], values[units >= 0])
    return sums


def _held_out_predictions(
    procedure: Procedure, splits: list[Split], progress: Callable[[int, int], None]
) -> tuple[dict[str, Floats], int]:
    """Return the (n, q) predictions of the model and its baselines, and the unconverged folds."""
    predicted: dict[str, Floats] = {}
    unconverged = 0
    progress(0, len(splits))
    for k, (train, test) in enumerate(splits, 1):
        fitted = procedure.fit(train)
        unconverged += not fitted.converged_
        rows = fitted.adjustment_.filled(procedure.held_out_rows((train, test)))
        found = {"model": fitted.predict(rows), **_baselines(procedure, train, rows)}
        for name, values in found.items():
            predicted.setdefault(name, np.full_like(procedure.Y, np.nan))[test] = values
        progress(k, len(splits))
    if procedure.times is not None:
        last = procedure.last_values(procedure.Y)
        predicted["last"] = np.where(np.isnan(last), predicted["mean"], last)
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
        training = partition.dataset.training_data(coordinates)
        slopes, offset = partition.on_all_columns(training, np.zeros_like(training.cross))
        found["covariates"] = rows @ slopes.T + offset
    return found


def _error_of_sum(terms: Floats) -> Floats:
    """Return the standard error of a sum of independent terms; infinite if there is only one."""
    if len(terms) <= 1:
        return np.full(terms.shape[1:], np.inf)
    return np.asarray(terms.std(axis=0, ddof=1) * np.sqrt(len(terms)))
