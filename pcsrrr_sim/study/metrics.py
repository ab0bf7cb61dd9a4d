"""Each metric once: its name, heading, direction, meaning and function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.records import Values


class Counts(NamedTuple):
    """Predictors, by whether they were selected and whether they are active."""

    found: int
    false: int
    missed: int
    left_out: int

    @classmethod
    def of(cls, coefs: Floats, truth: Floats) -> "Counts":
        chosen, active = coefs.any(axis=1), truth.any(axis=1)
        cases = (chosen & active, chosen & ~active, ~chosen & active, ~chosen & ~active)
        return cls(*(int(each.sum()) for each in cases))


@dataclass(frozen=True)
class Metric:
    """A performance measure: its heading, its direction, and how it is computed."""

    heading: str
    better: int  # -1 for lower, 1 for higher, 0 for neither
    meaning: str
    of_fit: Callable[[Fit, Draw], float | None] | None = None  # one of these four, or
    of_coefs: Callable[[Floats, Floats], float | None] | None = None  # none if it is read from
    of_counts: Callable[[Counts], float | None] | None = None  # the record of the fit
    of_values: Callable[[Values, Draw], float | None] | None = None  # given the other metrics
    studies: Literal["simulated", "real", "none"] = "simulated"  # whose records have it
    tex: str | None = None
    most_digits: int = 99

    @property
    def needs_coefs(self) -> bool:
        """Whether a stored fit can gain it only if its coefficients were kept."""
        return bool(self.of_coefs or self.of_fit)

    def measure(self, fit: Fit, draw: Draw) -> float | None:
        if self.of_fit:
            return self.of_fit(fit, draw)
        if fit.coefs is None or draw.B is None:
            return None
        if self.of_coefs:
            return self.of_coefs(fit.coefs, draw.B)
        return self.of_counts(Counts.of(fit.coefs, draw.B)) if self.of_counts else None


def _mean_square(errors: Floats) -> float:
    value = float(np.mean(np.square(errors)))
    if not np.isfinite(value):
        raise ValueError("the predictions or coefficients are not finite")
    return value


def _signal_error(fit: Fit, rows: Floats, draw: Draw) -> float | None:
    """Return the mean squared error of XB̂. As in the paper, any intercept is left out."""
    assert draw.B is not None
    return None if fit.coefs is None else _mean_square(rows @ (fit.coefs - draw.B))


def _error_in_means(fit: Fit, rows: Floats, draw: Draw) -> float:
    assert draw.B is not None
    return _mean_square(fit.predict(rows) - draw.intercept - rows @ draw.B)


def _prediction_error(fit: Fit, draw: Draw) -> float | None:
    assert draw.Y_test is not None
    observed = ~np.isnan(draw.Y_test)
    if not observed.any():
        return None
    return _mean_square((fit.predict(draw.X_test) - draw.Y_test)[observed])


def _relative_error(values: Values, draw: Draw) -> float | None:
    signal = _mean_square(draw.test_signal)
    return float(values["mse_y"]) / signal if signal and values.get("mse_y") is not None else None


def _share(part: int, rest: int) -> float | None:
    return part / (part + rest) if part + rest else None


def _matthews(c: Counts) -> float:
    margins = (c.found + c.false, c.found + c.missed, c.left_out + c.false, c.left_out + c.missed)
    scale = math.sqrt(math.prod(margins))
    return (c.found * c.left_out - c.false * c.missed) / scale if scale else 0.0


def _angle(coefs: Floats, truth: Floats) -> float | None:
    """Return the largest principal angle between B's r columns and the estimate's leading r."""
    true, found = _column_space(truth), _column_space(coefs)
    rank = true.shape[1]
    if not rank:
        return None
    if found.shape[1] < rank:
        return 90.0
    outside = found[:, :rank] - true @ (true.T @ found[:, :rank])
    return math.degrees(math.asin(min(float(np.linalg.norm(outside, 2)), 1.0)))


def _column_space(matrix: Floats) -> Floats:
    left, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left[:, values > 1e-9 * values[0]])


def _described(heading: str, meaning: str, digits: int) -> Metric:
    return Metric(heading, 0, meaning, studies="none", most_digits=digits)


METRICS = {
    "mse_b": Metric(
        "MSE_B",
        -1,
        "the mean squared error of the coefficients",
        of_coefs=lambda coefs, truth: _mean_square(coefs - truth),
        tex=r"MSE$_B$",
    ),
    "mse_y": Metric(
        "MSE_Y",
        -1,
        "the mean squared error of the estimated signal XB on new rows",
        lambda fit, draw: _signal_error(fit, draw.X_test, draw),
        tex=r"MSE$_Y$",
    ),
    "mse_y_train": Metric(
        "MSE_Y train",
        -1,
        "the mean squared error of the estimated signal XB on the training rows",
        lambda fit, draw: _signal_error(fit, draw.X, draw),
        tex=r"MSE$_Y^{\mathrm{train}}$",
    ),
    "tpr": Metric(
        "TPR",
        1,
        "the share of the true predictors that are selected",
        of_counts=lambda c: _share(c.found, c.missed),
    ),
    "tnr": Metric(
        "TNR",
        1,
        "the share of the inactive predictors that are left out",
        of_counts=lambda c: _share(c.left_out, c.false),
    ),
    "mspe": Metric(
        "MSPE",
        -1,
        "the mean squared error in predicting the test samples",
        _prediction_error,
        studies="real",
    ),
    "fdr": Metric(
        "FDR",
        -1,
        "the share of the selected predictors that are inactive, or 0 if none is selected",
        of_counts=lambda c: _share(c.false, c.found) or 0.0,
    ),
    "f1": Metric(
        "F1",
        1,
        "the harmonic mean of the selection's precision and recall",
        of_counts=lambda c: _share(2 * c.found, c.false + c.missed),
    ),
    "mcc": Metric(
        "MCC",
        1,
        "the Matthews correlation between being selected and being a true predictor",
        of_counts=_matthews,
    ),
    "angle": Metric(
        "Angle",
        -1,
        "the largest principal angle, in degrees, between the column spaces of B and its estimate",
        of_coefs=_angle,
    ),
    "relative_error": Metric(
        "Relative error",
        -1,
        "MSE_Y over the mean square of the signal XB on new rows, so 1 for predicting nothing",
        of_values=_relative_error,
    ),
    "signal_to_noise": Metric(
        "SNR",
        0,
        "the total variance of the signal XB over that of the errors, on the training rows",
        of_values=lambda _, draw: draw.signal_to_noise,
    ),
    "prediction_error": Metric(
        "Prediction error",
        -1,
        "the mean squared difference on new rows between the predictions and the true means",
        lambda fit, draw: _error_in_means(fit, draw.X_test, draw),
    ),
    "prediction_error_train": Metric(
        "Prediction error, train",
        -1,
        "the same on the training rows as the prediction error is on new ones",
        lambda fit, draw: _error_in_means(fit, draw.X, draw),
    ),
    "rank": _described("Rank", "the rank of the fit", 2),
    "rank_found": _described("Found", "the share of fits that have the true rank", 2),
    "selected": _described("Selected", "the number of predictors that are used", 1),
    "at_edge": _described("At edge", "the share of fits tuned to the edge of a grid", 2),
    "seconds": Metric(
        "Seconds",
        -1,
        "the time that a fit and its tuning take alone, once warm",
        studies="none",
        most_digits=4,
    ),
}


def recorded(is_real_data: bool) -> list[str]:
    """Return the names of the metrics that such a study records."""
    kind = "real" if is_real_data else "simulated"
    return [name for name, metric in METRICS.items() if metric.studies == kind]
