"""Principal component regression, partial least squares and ridge, tuned on a dataset's folds.

Each gives all its candidates from one decomposition of a fold, where scikit-learn would fit
once for each. The tests hold them to scikit-learn's answers.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.models.checking import check_observed
from pcsrrr_sim.models.parameters import edge_of
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.closed_form import solve_directly
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates, TrainingData
from pcsrrr_sim.solver.path import ridge_grid
from pcsrrr_sim.solver.penalty import Groups, PenaltyForm, components
from pcsrrr_sim.solver.quadratic import product

MAX_COMPONENTS = {"pcr": 200, "pls": 40}  # of the automatic grids
RIDGE_VALUES, RIDGE_MIN_RATIO = 85, 1e-6  # seven a decade, over twelve decades


class Family(NamedTuple):
    """A baseline's candidates on some training data."""

    weights: Floats  # (values, q, m)
    basis: Floats  # (m, p)


class Tunable(NamedTuple):
    """A baseline, and the parameter by which it is tuned."""

    parameter: str  # what is tuned
    family: Callable[
        [TrainingData, Floats, float], Family
    ]  # given the values, and the share of the rows


class TunedBaseline(NamedTuple):
    """A baseline that is fitted at its best value."""

    coefs: Floats  # (q, p)
    intercept: Floats
    value: float
    edge: str  # as in an estimator's ``edges_``, or empty


def tune_baseline(
    name: str,
    partition: Partition,
    coordinates: Coordinates,
    candidates: Sequence[float] | None = None,
) -> TunedBaseline:
    """Choose by the lowest CV error, and refit on all rows. Ties go to the simpler model.

    Each response is fitted to the rows in which it is observed. All share one choice.
    """
    parameter, family = BASELINES[name]
    dataset = partition.dataset
    check_observed(dataset)
    most = min(dataset.X.shape[1], len(dataset.rows) - 1)
    if candidates is not None:
        values = np.array(sorted(candidates, reverse=parameter == "lam"), float)
    elif parameter == "lam":
        values = ridge_grid(dataset.training_data(coordinates), RIDGE_VALUES, RIDGE_MIN_RATIO)
    else:
        values = np.arange(1.0, max(min(most, MAX_COMPONENTS[name]), 1) + 1)

    errors = np.zeros(len(values))
    if len(values) > 1:
        for _, part in dataset.complete_parts():
            cells = part.observed.sum() / dataset.observed.sum()
            errors += cells * _cv_errors(BASELINES[name], part, coordinates, values)
    best = int(errors.argmin())

    coefs = np.zeros((dataset.Y.shape[1], len(partition.kept) + len(partition.free)))
    intercept = np.zeros(len(coefs))
    for responses, part in dataset.complete_parts():
        training = part.training_data(coordinates)
        weights, basis = family(training, values[best : best + 1], 1.0)
        coefs[responses], intercept[responses] = partition.on_all_columns(
            training, weights[0] @ basis
        )

    ends = (-np.inf, np.inf) if parameter == "lam" else (1, most)
    edge = edge_of(parameter, values[best], values.tolist(), ends)
    return TunedBaseline(coefs, intercept, values[best], edge)


def _cv_errors(
    baseline: Tunable, dataset: Dataset, coordinates: Coordinates, values: Floats
) -> Floats:
    errors = np.zeros(len(values))
    for fold, (_, rows) in enumerate(dataset.splits):
        training = dataset.training_data(coordinates, fold)
        weights, basis = baseline.family(training, values, dataset.share(fold))
        held_out = training.held_out(rows)
        share = dataset.held_out_shares[fold]
        errors += share * held_out._replace(x=basis @ held_out.x).errors(weights)
    return errors


def _pcr(training: TrainingData, counts: Floats, _: float) -> Family:
    values, vectors = (each[..., : int(counts.max())] for each in _components(training))
    return Family(_nested(training.cross @ vectors / values, counts), vectors.T)


def _ridge(training: TrainingData, lams: Floats, share: float) -> Family:
    """Fit ridge at each λ. That is on the scale of all rows, so a fold takes its share."""
    if (
        not lams.any() and len(training.squares) < training.count
    ):  # least squares, whatever the units
        assert training.gram is not None
        coefs = solve_directly(training.gram, training.cross, 0.0)
        return Family(np.eye(len(coefs))[None], coefs)
    values, vectors = _components(training)
    return Family(training.cross @ vectors / (values + share * lams[:, None, None]), vectors.T)


def _pls(training: TrainingData, counts: Floats, _: float) -> Family:
    """Fit PLS2 from the cross-products, by Dayal and MacGregor's kernel algorithm."""
    cross, gram = training.cross.copy(), training.hessian(0.0, PenaltyForm(Groups.single(1)))
    q, p = cross.shape
    rotations, loadings, weights = np.empty((0, p)), np.empty((0, p)), np.empty((0, q))
    while len(rotations) < counts.max():
        direction = np.linalg.eigh(cross @ cross.T)[1][:, -1] @ cross
        if np.linalg.norm(direction) <= 1e-11 * training.l1_max:
            break
        rotation = direction - (loadings @ direction) @ rotations
        image = product(rotation[None], gram)[0]
        square = image @ rotation
        if not square > 1e-14 * training.squares @ rotation**2:
            break
        weight = cross @ rotation / square
        cross -= np.outer(weight, image)
        rotations = np.vstack([rotations, rotation])
        loadings = np.vstack([loadings, image / square])
        weights = np.vstack([weights, weight])
    return Family(_nested(weights.T, counts), rotations)


def _components(training: TrainingData) -> tuple[Floats, Floats]:
    return components(*training.columns.smaller_gram(np.arange(len(training.squares))))


def _nested(weights: Floats, counts: Floats) -> Floats:
    """Keep the first so many components, for each count."""
    return np.asarray(weights * (np.arange(weights.shape[1]) < counts[:, None, None]))


BASELINES = {
    "pcr": Tunable("components", _pcr),
    "pls": Tunable("components", _pls),
    "ridge": Tunable("lam", _ridge),
}
