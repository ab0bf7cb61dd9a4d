"""A fitted model as ``model.json``: plain numbers and names, which opening cannot run."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, PlainValidator, TypeAdapter, ValidationError

from pcsrrr_sim.common.arrays import Floats, factor_names
from pcsrrr_sim.common.messages import InputError, NewerFormatError, option, some_of, warn
from pcsrrr_sim.common.text import read_json
from pcsrrr_sim.models.adjustment import Adjustment
from pcsrrr_sim.readers.new_data import Wanted
from pcsrrr_sim.readers.pairing.covariates import Covariate
from pcsrrr_sim.readers.pairing.values import Usual

MODEL_FORMAT = 2  # which adds covariates
FILE_NAME = "model.json"

Array = Annotated[Floats, PlainValidator(lambda values: np.array(values, float))]

FAR = 10.0  # times the training range: one value so far beyond it is enough
LEVEL = 0.001  # the chance of a warning for the other reason, if the samples are like the old ones


class Residuals(NamedTuple):
    """One response's absolute held-out residuals, increasing, with their rows' weights."""

    sizes: Floats
    weights: Floats

    @classmethod
    def of(cls, sizes: Floats, weights: Floats) -> "Residuals":
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(sizes[order], kind="stable")]
        return cls(sizes[order], weights[order])

    @property
    def levels(self) -> Floats:
        """The chance that a new residual is at most each one: k/(m + 1), with equal weights.

        A new sample is drawn in proportion to the weights, and has the weight that this expects.
        """
        if not len(self.weights):
            return self.weights
        new = self.weights @ self.weights / self.weights.sum()
        return np.asarray(np.cumsum(self.weights) / (self.weights.sum() + new))

    def half_width(self, level: float) -> float:
        """Return half of an interval's width; infinite if too few residuals are known."""
        position = np.searchsorted(self.levels, level - 1e-9)
        return float(np.append(self.sizes, np.inf)[position])


@dataclass(frozen=True)
class SavedModel:
    """All that prediction needs. The fields are the keys of ``model.json``."""

    __pydantic_config__ = ConfigDict(coerce_numbers_to_str=True)

    predictors: list[str]
    responses: list[str]
    named: bool  # whether X had a header
    coefficients: Array  # a row for each predictor, and then for each column of the covariates
    intercepts: Array
    about: dict[str, Any]  # how it was fitted
    covariates: Sequence[Covariate] = ()
    means: Array | None = None  # (p,): of the predictors
    imputes: bool = False  # whether missing values in those are filled
    factor_weights: Array | None = None  # (p, rank)
    covariate_means: Array | None = None  # (c,), and
    slopes: Array | None = None  # (c, p): the predictors' regression on the covariates
    misses: list[list[float]] | None = None  # each response's held-out absolute residuals, sorted
    miss_weights: list[list[float]] | None = None  # those of their rows, unless all are equal
    ranges: Array | None = None  # (2, p + c): each column's least and greatest training value
    samples: int = 0  # that those come from

    @property
    def rows(self) -> list[str]:
        return self.predictors + [name for each in self.covariates for name in each.columns]

    @property
    def wanted(self) -> Wanted:
        codes = self.about.get("missing_codes", ())
        used = np.flatnonzero(self.coefficients[: len(self.predictors)].any(axis=1)).tolist()
        usual = None
        if self.ranges is not None and self.means is not None:
            low, high = self.ranges
            usual = list(map(Usual, low, self._adjustment().means, high))
        return Wanted(
            self.predictors, self.named, self.covariates, self.imputes, codes, used, usual
        )

    def as_json(self) -> str:
        content: dict[str, Any] = {"format_version": MODEL_FORMAT, "about": self.about}
        for key, value in vars(self).items():
            if value is not None and key != "covariates":
                content[key] = value.tolist() if isinstance(value, np.ndarray) else value
        content["covariates"] = [*map(vars, self.covariates)]
        lines = [f' "{key}": {json.dumps(v, ensure_ascii=False)}' for key, v in content.items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def load(cls, place: Path) -> "SavedModel":
        """Read a model from its folder, or from its file."""
        path = place if place.is_file() else place / FILE_NAME
        if not path.exists():
            raise InputError(f"{place}: has no {FILE_NAME}. Give the folder that `fit` wrote.")
        content = read_json(path)
        try:
            version = _Versioned.model_validate(content).format_version
            if version > MODEL_FORMAT:
                raise NewerFormatError(path, version)
            model = TypeAdapter(cls).validate_python(content)
            model.check()
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}: is not a saved model: {_cause(error)}.") from None
        return model

    def check(self) -> None:
        """Raise ValueError unless its parts fit together."""
        p, rows, q = len(self.predictors), len(self.rows), len(self.responses)
        if (self.coefficients.shape, self.intercepts.shape) != ((rows, q), (q,)):
            raise ValueError(f"expected {rows} × {q} coefficients and {q} intercepts")
        if not np.isfinite(self.coefficients).all() or not np.isfinite(self.intercepts).all():
            raise ValueError("a coefficient is not a number")
        shapes = {"means": (p,), "factor_weights": (p,), "ranges": (2, rows)}
        shapes |= {"covariate_means": (rows - p,), "slopes": (rows - p, p)}
        for key, shape in shapes.items():
            array = getattr(self, key)
            if array is not None and array.shape[: len(shape)] != shape:
                raise ValueError(f"its {key} do not fit its predictors")
        if self.misses is not None and len(self._residuals()) != q:
            raise ValueError("expected residuals for each response")

    def predict(self, X: Floats) -> Floats:
        """Predict from X with the columns of ``rows``. Warn of any unlike the training data."""
        if not self.about.get("converged", True):
            warn("The fit of this model did not converge.")
        used = np.flatnonzero(self.coefficients.any(axis=1))
        if self.ranges is not None:
            _warn_of_outside(
                X[:, used], self.ranges[:, used], self.samples, [self.rows[j] for j in used]
            )
        filled = self._adjustment().filled(X) if self.imputes else X
        return np.asarray(np.nan_to_num(filled) @ self.coefficients + self.intercepts)

    def half_widths(self, level: float) -> Floats:
        """Return half of each response's prediction interval."""
        asked = option("interval", level)
        if not 0 < level < 1:
            raise InputError(f"{asked}: must be above 0 and below 1, such as 0.9.")
        if self.misses is None:
            raise InputError(
                f"{asked}: needs held-out residuals. Fit again with {option('assess', 5)}."
            )
        for name, residuals in zip(self.responses, self._residuals(), strict=True):
            if residuals.half_width(level) == np.inf:
                most = math.floor(1000 * residuals.levels.max(initial=0.0)) / 1000
                cause = (
                    f"{name!r} has {len(residuals.sizes)} residuals, which allow at most {most:g}"
                )
                raise InputError(f"{asked}: {cause}.")
        if self.about.get("like_a_series"):  # as stored with shuffled folds, up to release 0.5.0
            warn(
                "The training rows looked like a series, so these intervals may be far too narrow. "
                "Fit the model again."
            )
        return np.array([each.half_width(level) for each in self._residuals()])

    def scores(self, X: Floats) -> Floats:
        """Return the samples' factors, less what their covariates predict of those."""
        if self.means is None or self.factor_weights is None:
            raise InputError("This model is from a release that saved no factors. Fit it again.")
        residuals = self._adjustment().residuals(X, slice(len(self.predictors)))
        return np.asarray(residuals @ self.factor_weights)

    def _residuals(self) -> list[Residuals]:
        sizes = [np.array(each) for each in self.misses or ()]
        weights = self.miss_weights or [[1.0] * len(each) for each in sizes]
        return [Residuals.of(s, np.array(w)) for s, w in zip(sizes, weights, strict=True)]

    def _adjustment(self) -> Adjustment:
        """Return what the covariates predict of X, or the means alone if no slopes are saved."""
        assert self.means is not None
        p, rows = len(self.predictors), len(self.rows)
        means, slopes = np.zeros(rows), np.zeros((rows - p, rows))
        means[:p] = self.means
        if self.slopes is not None and self.covariate_means is not None:
            means[p:], slopes[:, :p] = self.covariate_means, self.slopes
        return Adjustment(means, np.arange(p, rows), slopes)


def _warn_of_outside(X: Floats, ranges: Floats, samples: int, names: list[str]) -> None:
    columns = outside_columns(X, ranges, samples) if names else []
    if not columns:
        return
    j, others = columns[0], some_of(names[k] for k in columns[1:])
    warn(
        f"The new samples lie far outside the training data in {names[j]!r}: they run from "
        f"{np.nanmin(X[:, j]):.4g} to {np.nanmax(X[:, j]):.4g}, and the training data from "
        f"{ranges[0, j]:.4g} to {ranges[1, j]:.4g}.{f' So they do in {others}.' if others else ''}"
    )


def outside_columns(X: Floats, ranges: Floats, samples: int) -> list[int]:
    """Return the columns with a value far beyond the (2, p) ``ranges``, or with most beyond.

    Whatever a column's law, the number of new values beyond the range of so many old ones is
    beta-binomial.
    """
    low, high = ranges
    excess = np.fmax(np.fmax(low - X, X - high), 0.0)
    beyond, known = np.count_nonzero(excess, axis=0), np.sum(~np.isnan(X), axis=0)
    is_far = excess.max(axis=0) > FAR * (high - low)
    is_most = (2 * beyond > known) & (high > low)
    chances = [_chance_beyond(beyond[j], known[j], samples) for j in np.flatnonzero(is_most)]
    is_most[is_most] = np.less(chances, LEVEL / len(low))
    return list(np.flatnonzero(is_far | is_most).tolist())


def _chance_beyond(count: int, new: int, old: int) -> float:
    """Return the chance that at least ``count`` of some new values lie beyond all the old ones.

    That is the beta-binomial's tail, with the parameters 2 and old - 1, in closed form.
    """
    old, total = max(old, 2), new + max(old, 2)
    log_ways = math.lgamma(new + 1) - math.lgamma(new - count + 1)
    log_ways -= math.lgamma(total + 1) - math.lgamma(total - count + 1)
    return float(math.exp(log_ways) * (1 + count * old / (total - count)))


class _Versioned(BaseModel):
    format_version: int


def _cause(error: Exception) -> str:
    """Say in a few words why a file is no model."""
    if not isinstance(error, ValidationError):
        return str(error)
    first = error.errors()[0]
    key = ".".join(map(str, first["loc"]))
    if first["type"] == "missing":
        return f"it lacks the key {key!r}"
    return f"{key} is wrong ({first['msg']})" if key else "it has no keys"


def coefficients(model: SavedModel) -> pd.DataFrame:
    """Return a row for each predictor and covariate, and a column for each response."""
    rows = pd.Index(model.rows, name="predictor")
    return pd.DataFrame(model.coefficients + 0.0, rows, model.responses)


def predictions(model: SavedModel, X: Floats, index: pd.Index, level: float | None) -> pd.DataFrame:
    """Return predictions, with the ends of intervals if a ``level`` is given."""
    widths = None if level is None else model.half_widths(level)
    predicted = model.predict(X) + 0.0
    if widths is None:
        return pd.DataFrame(predicted, index, model.responses)
    ends = np.stack([predicted - widths, predicted + widths], axis=-1).reshape(len(X), -1)
    names = [f"{name}_{end}" for name in model.responses for end in ("lower", "upper")]
    return pd.DataFrame(np.hstack([predicted, ends]), index, model.responses + names)


def scores(model: SavedModel, X: Floats, index: pd.Index) -> pd.DataFrame:
    """Return the latent factors of some samples."""
    values = model.scores(X) + 0.0
    return pd.DataFrame(values, index, factor_names(values.shape[1]))
