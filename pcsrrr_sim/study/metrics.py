"""Each metric once, with its name, heading and direction, and the measuring of a fit by them."""

import math
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.plugins.contract import number
from pcsrrr_sim.study.plugins.plugin import Plugin, explain, loaded, users_code
from pcsrrr_sim.study.records import CutOff, Measurement, Values, digest, one_line


class Selection(NamedTuple):
    """Predictors, by whether they were selected and whether they are active."""

    found: int
    false: int
    missed: int
    left_out: int

    @classmethod
    def of(cls, coefs: Floats, truth: Floats) -> "Selection":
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
    of_counts: Callable[[Selection], float | None] | None = None  # the record of the fit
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
        return self.of_counts(Selection.of(fit.coefs, draw.B)) if self.of_counts else None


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


def _matthews(c: Selection) -> float:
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


@dataclass(frozen=True)
class UsersMetric:
    """A user's function that scores a fit. ``better`` is -1 for lower and 1 for higher."""

    plugin: Plugin
    fingerprint: str
    heading: str
    better: int
    sees_fit: bool = False  # as its third argument

    @property
    def key(self) -> str:
        """Its name in a stored record, which changes with its source."""
        return f"metric {digest(self.fingerprint)}"

    def measure(self, fit: Fit, draw: Draw, seed: int) -> Measurement:
        """Score a fit. An error leaves a blank and a warning, and the fit itself stands."""
        if fit.coefs is None and not self.sees_fit:
            return Measurement()
        arguments = [deepcopy(fit.coefs), _users_view(draw)]
        if self.sees_fit:
            entries = deepcopy(fit.details | fit.entries | {"intercept": fit.intercept})
            arguments.append(SimpleNamespace(**entries | {"predict": fit.predict}))
        notes: list[Warning] = []
        try:
            function = loaded(self.plugin)
            with users_code(seed, notes):
                result = function(*arguments)
        except (Exception, SystemExit) as error:
            return Measurement(None, one_line(explain(error)), CutOff.by(error))
        value = number(result)
        if value is None or not math.isfinite(value):
            return Measurement(None, one_line(f"it is {result}, and not one finite number"))
        return Measurement(value, one_line(str(notes[-1])) if notes else "", None, time.time())


def _users_view(draw: Draw) -> SimpleNamespace:
    """Copy a replicate's data, so that a metric cannot change them for the next."""
    usual = {name: getattr(draw, name) for name in ("X", "Y", "B", "X_test", "Y_test")}
    return SimpleNamespace(**deepcopy(usual | draw.extras), groups=draw.groups_for_users())


def measure(fit: Fit, draw: Draw) -> Values:
    """Return every built-in metric. None stands for one that does not apply to this fit."""
    values: Values = {name: METRICS[name].measure(fit, draw) for name in recorded(draw.B is None)}
    chosen = None if fit.coefs is None else np.delete(fit.coefs.any(axis=1), list(draw.unpenalized))
    values["selected"] = None if chosen is None else int(chosen.sum())
    return values | _derived(fit.details | values, draw)


def _derived(values: Values, draw: Draw) -> Values:
    """Return the metrics of a simulation that follow from a fit's other values and its data."""
    if draw.B is None:
        return {}
    derived = {k: each.of_values(values, draw) for k, each in METRICS.items() if each.of_values}
    rank = values.get("rank")  # a user's generator does not state its own, but its B shows it
    found = None if rank is None else int(rank == np.linalg.matrix_rank(draw.B))
    return derived | {"rank_found": found}


def from_values(values: Values, draw: Draw) -> Values:
    """Return the metrics that a fit's recorded values imply, where it kept no coefficients."""
    if draw.B is None or values.get("selected") is None:
        return _derived(values, draw)
    active = int(draw.B.any(axis=1).sum())
    found = round((values["tpr"] or 0) * active)
    false = values["selected"] - found
    counts = Selection(found, false, active - found, len(draw.B) - active - false)
    rates = {name: each.of_counts(counts) for name, each in METRICS.items() if each.of_counts}
    return rates | _derived(values, draw)


def pack(coefs: Floats, intercept: Floats) -> bytes:
    """Pack a fit: a bit for each predictor, and then the intercept and the non-zero rows."""
    chosen = coefs.any(axis=1)
    return (
        np.packbits(chosen).tobytes()
        + np.vstack([intercept, coefs[chosen]]).astype("<f8").tobytes()
    )


def unpack(packed: bytes, p: int, q: int) -> tuple[Floats, Floats]:
    """Undo :func:`pack`: return (p, q) coefficients and the (q,) intercept."""
    start = math.ceil(p / 8)
    chosen = np.unpackbits(np.frombuffer(packed, np.uint8, start), count=p) > 0
    rows, coefs = np.frombuffer(packed[start:], "<f8").reshape(-1, q), np.zeros((p, q))
    coefs[chosen] = rows[1:]
    return coefs, rows[0]
