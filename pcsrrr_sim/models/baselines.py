"""Principal component regression, partial least squares and ridge, tuned on a dataset's folds.

Each gives all its candidates from one decomposition of a fold, where scikit-learn would fit
once for each. The tests hold them to scikit-learn's answers.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data.sample import Coordinates, Sample
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.path import lam_grid
from pcsrrr_sim.solver.penalty import PenaltyForm, components
from pcsrrr_sim.solver.quadratic import product

MAX_COMPONENTS = {"pcr": 200, "pls": 40}  # of the automatic grids

Family = tuple[Floats, Floats]  # candidates as (values, q, m) weights on an (m, p) basis


class Baseline(NamedTuple):
    parameter: str  # what is tuned
    family: Callable[[Sample, Floats], Family]


class TunedBaseline(NamedTuple):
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
    """Choose by the lowest CV error, and refit on all rows. Ties go to the simpler model."""
    (parameter, family), dataset = BASELINES[name], partition.dataset
    whole, most = dataset.sample(coordinates), min(dataset.X.shape[1], len(dataset.X) - 1)
    if candidates is not None:
        values = np.array(sorted(candidates, reverse=parameter == "lam"), float)
    elif parameter == "lam":
        values = lam_grid(whole, 0.0, 85, 1e-6)
    else:
        values = np.arange(1.0, max(min(most, MAX_COMPONENTS[name]), 1) + 1)
    errors = np.zeros(len(values))
    for fold, (_, rows) in enumerate(dataset.splits):
        sample = dataset.sample(coordinates, fold)
        (weights, basis), held_out = family(sample, values), sample.held_out(rows)
        errors += held_out._replace(x=basis @ held_out.x).errors(np.ascontiguousarray(weights))
    best = int(errors.argmin())
    weights, basis = family(whole, values[best : best + 1])
    ends = {values.min(): "min", values.max(): "max"} if len(values) > 1 else {}
    end = ends.get(values[best]) if parameter == "lam" or 1 < values[best] < most else None
    edge = f"{parameter}_{end}" if end else ""
    return TunedBaseline(*partition.on_all_columns(whole, weights[0] @ basis), values[best], edge)


def _pcr(sample: Sample, counts: Floats) -> Family:
    values, vectors = (each[..., : int(counts.max())] for each in _spectrum(sample))
    return _nested(sample.cross @ vectors / values, counts), vectors.T


def _ridge(sample: Sample, lams: Floats) -> Family:
    """λ is on the scale of all rows, so a fold takes its share."""
    (values, vectors), share = _spectrum(sample), sample.count / len(sample.moments.x.matrix)
    return sample.cross @ vectors / (values + share * lams[:, None, None]), vectors.T


def _pls(sample: Sample, counts: Floats) -> Family:
    """PLS2 from the cross-products, by Dayal and MacGregor's kernel algorithm."""
    cross, gram = sample.cross.copy(), sample.hessian(0.0, PenaltyForm(Groups.single(1)))
    rotations, loadings, weights = (
        np.empty((0, size)) for size in (*cross.shape[1:] * 2, len(cross))
    )
    for _ in range(int(counts.max())):
        direction = np.linalg.eigh(cross @ cross.T)[1][:, -1] @ cross
        if np.linalg.norm(direction) <= 1e-11 * sample.l1_max:
            break
        rotation = direction - (loadings @ direction) @ rotations
        image = product(rotation[None], gram)[0]
        if not (square := image @ rotation) > 1e-14 * sample.squares @ rotation**2:
            break
        weight = cross @ rotation / square
        cross -= np.outer(weight, image)
        rotations, loadings = (
            np.vstack([rotations, rotation]),
            np.vstack([loadings, image / square]),
        )
        weights = np.vstack([weights, weight])
    return _nested(weights.T, counts), rotations


def _spectrum(sample: Sample) -> tuple[Floats, Floats]:
    return components(*sample.columns.smaller_gram(np.arange(len(sample.squares))))


def _nested(weights: Floats, counts: Floats) -> Floats:
    """Keep the first so many components, for each count."""
    return np.asarray(weights * (np.arange(weights.shape[1]) < counts[:, None, None]))


BASELINES = {
    "pcr": Baseline("components", _pcr),
    "pls": Baseline("components", _pls),
    "ridge": Baseline("lam", _ridge),
}
