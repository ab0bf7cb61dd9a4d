"""Evidence that signal is left in a fit's residuals, whatever its CV error does so far.

An error can be flat or rising for decades of λ and then fall, because the signal lies in
directions of small variance. Ridge regression finds such a signal if it is spread over the
predictors. Correlations find it if it is in a few predictors with small units.

Both work from the gradient. That is XᵀR for the residuals R, less what the rank and θ hold back,
and so it shows just the signal that a smaller λ could still let in.
"""

import numpy as np
from scipy.special import chdtri

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.data.training import TrainingData
from pcsrrr_sim.solver.path import LambdaPath
from pcsrrr_sim.solver.penalty import NULL_SHARE

RIDGE_SHARES = np.geomspace(1e2, NULL_SHARE, 43)  # of σ₁²: the penalties that ridge is scored at
RIDGE_GAIN = 0.01  # the share of the error that ridge must remove
CHANCE_FINDS = 0.5  # predictors that pure noise would show as correlated with the residuals


def has_signal_left(path: LambdaPath) -> bool:
    """Look at the residuals of a path's last solution."""
    training, gradient, residual_squares = path.training, path.gradient(), path.residual_squares()
    if training.l1_max == 0 or residual_squares <= 0:
        return False
    inactive = np.count_nonzero(path.continuation.history.last, axis=0) == 0
    if _has_correlated_predictor(training, gradient, residual_squares, inactive):
        return True
    return ridge_gain(training, gradient, residual_squares) > RIDGE_GAIN


def ridge_gain(training: TrainingData, gradient: Floats, residual_squares: float) -> float:
    """Return the share of the residuals' error that the best ridge fit to them removes.

    X is standardised for it. The error is that of generalised CV, which one decomposition
    gives at every penalty.
    """
    values, projected = training.on_components(gradient)
    explained = np.square(projected).sum(axis=0) / values
    rows = max(training.degrees_of_freedom, 1)
    spare_rows = max(rows - len(values), 0)
    unexplained = max(residual_squares - explained.sum(), 0.0) if spare_rows else 0.0
    ridges = values[0] * RIDGE_SHARES[:, None]
    kept = ridges / (values + ridges)  # of each component of the residuals
    errors = (unexplained + np.square(kept) @ explained) / np.square(spare_rows + kept.sum(axis=1))
    with_no_fit = (unexplained + explained.sum()) / rows**2
    return float((with_no_fit - errors.min()) * rows**2 / residual_squares)


def _has_correlated_predictor(
    training: TrainingData, gradient: Floats, residual_squares: float, inactive: Bools
) -> bool:
    """Say whether an inactive predictor is correlated with the residuals beyond chance.

    λ keeps such a predictor out only because its values are small beside the active ones'.
    """
    inactive = inactive & (training.squares > 0)
    if not inactive.any():
        return False
    variance = residual_squares / (training.count * len(training.cross))
    largest = np.max(np.square(gradient).sum(axis=0)[inactive] / training.squares[inactive])
    return bool(largest > variance * chdtri(len(gradient), CHANCE_FINDS / inactive.sum()))
