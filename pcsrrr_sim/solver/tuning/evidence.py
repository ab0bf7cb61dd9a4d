"""Evidence that signal is left further down a λ path, whatever its CV error does so far.

An error can be flat or rising for decades of λ and then fall, because the signal lies in
directions of small variance. Ridge regression finds such a signal if it is spread over the
predictors. The residuals show it if it is in a few predictors with small units.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.sample import Coordinates, Sample
from pcsrrr_sim.solver.path import Path
from pcsrrr_sim.solver.penalty import NULL_SHARE

RIDGE_SHARES = np.geomspace(1e2, NULL_SHARE, 71)  # of ‖X‖²: the penalties that ridge is scored at
RIDGE_MARGIN = 0.01  # ridge has found its signal once its error is within this share of its least
CHANCE_FINDS = 0.5  # predictors that pure noise would show as correlated with the residuals


class SignalDepth(NamedTuple):
    """How weak the penalties must be, on all rows, for a fit to reach what ridge finds."""

    l1: float  # the largest gradient at that ridge fit: a lasso with this λα fits as closely
    l2: float  # that ridge fit's own penalty


def signal_depth(dataset: Dataset, coordinates: Coordinates) -> SignalDepth:
    """Score ridge by generalised CV, which one decomposition gives at every penalty.

    Responses with different gaps are each fitted to their own rows.
    """

    def samples() -> Iterator[Sample]:  # made twice over, as each may be as large as X
        parts = (part.sample(coordinates) for _, part in dataset.complete_parts())
        return (sample for sample in parts if sample.l1_max > 0)

    whole = dataset.sample(coordinates)
    if whole.l1_max == 0:
        return SignalDepth(np.inf, np.inf)
    ridges = whole.squares.sum() * RIDGE_SHARES
    errors = np.sum([_ridge_errors(sample, ridges) for sample in samples()], axis=0)
    ridge = float(ridges[np.argmax(errors <= (1 + RIDGE_MARGIN) * errors.min())])
    squares = np.zeros(len(whole.squares))
    for sample in samples():
        spectrum = sample.spectrum
        gradient = spectrum.from_components(spectrum.cross * (ridge / (spectrum.values + ridge)))
        squares += np.square(gradient).sum(axis=0)
    return SignalDepth(float(np.sqrt(squares.max())), ridge)


def _ridge_errors(sample: Sample, ridges: Floats) -> Floats:
    """Return the residual sum of squares, over the square of the share of freedom it has."""
    values = sample.spectrum.values
    explained = np.square(sample.spectrum.cross).sum(axis=0) / values
    shrinkage = ridges[:, None] / (values + ridges[:, None])
    spare_rows = max(sample.degrees_of_freedom - len(values), 0)
    unexplained = max(sample.total_squares - explained.sum(), 0.0) if spare_rows else 0.0
    residual = unexplained + np.square(shrinkage) @ explained
    freedom = (spare_rows + shrinkage.sum(axis=1)) / sample.count
    return np.asarray(residual / np.square(freedom))


def has_correlated_predictor(path: Path) -> bool:
    """Say whether an inactive predictor correlates with the last residuals beyond chance.

    λ keeps such a predictor out only because its values are small beside the active ones'.
    """
    sample = path.sample
    inactive = ~path.continuation.history.last.any(axis=0) & (sample.squares > 0)
    if not inactive.any():
        return False
    variance = path.residual_squares() / (sample.count * len(sample.cross))
    largest = np.max(np.square(path.gradient_norms()[inactive]) / sample.squares[inactive])
    return bool(largest > variance * chdtri(path.rank, CHANCE_FINDS / inactive.sum()))
