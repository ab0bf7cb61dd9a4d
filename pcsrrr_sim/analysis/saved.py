"""A fitted model as ``model.json``: plain numbers and names, which opening cannot run."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.stats import betabinom

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.errors import InputError, NewerFormatError, some_of
from pcsrrr_sim.models.adjustment import Adjustment
from pcsrrr_sim.notes import warn
from pcsrrr_sim.readers.new_data import Wanted
from pcsrrr_sim.readers.pairing.covariates import Covariate
from pcsrrr_sim.terms import option
from pcsrrr_sim.text import read_json
from pcsrrr_sim.version import __version__

if TYPE_CHECKING:
    from pcsrrr_sim.analysis.fit import Analysis

MODEL_FORMAT = 2  # which adds covariates; a model without them is still written as 1
FILE_NAME = "model.json"

FAR = 10.0  # times the training range: one value so far beyond it is enough, if the model uses it
LEVEL = 0.001  # the chance of a warning for the other reason, if the samples are like the old ones


class Misses(NamedTuple):
    """One response's absolute held-out residuals, increasing, with their rows' weights."""

    sizes: Floats
    weights: Floats

    @classmethod
    def of(cls, sizes: Floats, weights: Floats) -> "Misses":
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
        """It is infinite if there are too few residuals for that level."""
        position = np.searchsorted(self.levels, level - 1e-9)
        return float(np.append(self.sizes, np.inf)[position])


@dataclass(frozen=True)
class SavedModel:
    """All that prediction needs. Keys with a default are optional: older models lack some."""

    predictors: list[str]
    responses: list[str]
    named: bool  # whether X had a header
    coefficients: Floats  # a row for each predictor, and then for each column of the covariates
    intercepts: Floats
    about: dict[str, Any]  # how it was fitted
    covariates: Sequence[Covariate] = ()
    means: Floats | None = None  # (p,): of the predictors
    imputes: bool = False  # whether gaps in those are filled
    factor_weights: Floats | None = None  # (p, rank)
    covariate_means: Floats | None = None  # (c,), and
    slopes: Floats | None = None  # (c, p): the predictors' regression on the covariates
    misses: list[list[float]] | None = None  # each response's held-out absolute residuals, sorted
    miss_weights: list[list[float]] | None = None  # those of their rows, unless all are equal
    ranges: Floats | None = None  # (2, p + c): each column's least and greatest training value
    samples: int = 0  # that those come from

    @classmethod
    def of(cls, analysis: "Analysis", request: Mapping[str, Any]) -> "SavedModel":
        fitted, data, p = analysis.estimator, analysis.data, len(analysis.predictors)
        about = {
            "version": __version__,
            "request": request,
            "missing_codes": list(data.readings[0].layout.missing or ()),
            "chosen": fitted.chosen(),
            "cv_error": analysis.cv_error[0],
            "converged": bool(fitted.converged_),
            "kkt_violation": fitted.kkt_violation_,
            "like_a_series": bool(analysis.series_warning),
            "loadings": analysis.findings.loadings.tolist(),
        }
        misses = analysis.assessment.misses if analysis.assessment else None
        is_weighted = misses and data.weights is not None
        return cls(
            predictors=analysis.predictors,
            responses=analysis.responses,
            named=data.x.columns is not None,
            coefficients=fitted.coef_.T,
            intercepts=fitted.intercept_,
            about=about,
            covariates=data.covariates,
            means=fitted.x_mean_[:p],
            imputes=fitted.impute is not None,
            factor_weights=fitted.factor_weights_[:p],
            covariate_means=fitted.x_mean_[p:] if data.unpenalized else None,
            slopes=fitted.adjustment_.slopes[:, :p] if data.unpenalized else None,
            misses=[each.sizes.tolist() for each in misses] if misses else None,
            miss_weights=[each.weights.tolist() for each in misses or ()] if is_weighted else None,
            ranges=np.array([np.fmin.reduce(data.X), np.fmax.reduce(data.X)]),
            samples=len(data.X),
        )

    @property
    def rows(self) -> list[str]:
        return self.predictors + [name for each in self.covariates for name in each.columns]

    @property
    def wanted(self) -> Wanted:
        codes = self.about.get("missing_codes", ())
        return Wanted(self.predictors, self.named, self.covariates, self.imputes, codes)

    def as_json(self) -> str:
        content: dict[str, Any] = {"format_version": 1, "about": self.about}
        for key, value in vars(self).items():
            if value is not None and key != "covariates":
                content[key] = value.tolist() if isinstance(value, np.ndarray) else value
        if self.covariates:
            content |= {"format_version": 2, "covariates": [*map(vars, self.covariates)]}
        lines = [f' "{key}": {json.dumps(v, ensure_ascii=False)}' for key, v in content.items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def load(cls, place: Path) -> "SavedModel":
        """Read a model from its folder, or from its file."""
        path = place if place.is_file() else place / FILE_NAME
        if not path.exists():
            raise InputError(f"{place}: has no {FILE_NAME}. Give the folder that `fit` wrote.")
        try:
            content = read_json(path)
            if content["format_version"] > MODEL_FORMAT:
                raise NewerFormatError(path, content["format_version"])
            model = cls._from_json(content)
            model.check()
        except KeyError as error:
            raise InputError(f"{path}: is not a saved model: it lacks the key {error}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}: is not a saved model: {error}.") from None
        return model

    @classmethod
    def _from_json(cls, content: dict[str, Any]) -> "SavedModel":
        arrays = ("means", "factor_weights", "covariate_means", "slopes", "ranges")
        optional: dict[str, Any] = {k: np.array(content[k], float) for k in arrays if k in content}
        for key in ("misses", "miss_weights"):
            if content.get(key) is not None:
                optional[key] = [list(map(float, each)) for each in content[key]]
        return cls(
            predictors=[str(name) for name in content["predictors"]],
            responses=[str(name) for name in content["responses"]],
            named=content["named"],
            coefficients=np.array(content["coefficients"], float),
            intercepts=np.array(content["intercepts"], float),
            about=dict(content["about"]),
            covariates=[Covariate(**each) for each in content.get("covariates", ())],
            imputes=bool(content.get("imputes")),
            samples=int(content.get("samples", 0)),
            **optional,
        )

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
        if self.misses is not None and len(self._misses()) != q:
            raise ValueError("expected residuals for each response")

    def predict(self, X: Floats) -> Floats:
        """X has the columns of ``rows``. Warn of any that is unlike the training data."""
        if not self.about.get("converged", True):
            warn("The fit of this model did not converge.")
        if self.ranges is not None:
            is_used = np.asarray(self.coefficients.any(axis=1))
            _warn_of_outside(
                X, self.ranges, outside_columns(X, self.ranges, self.samples, is_used), self.rows
            )
        filled = self._adjustment().filled(X) if self.imputes else X
        return np.asarray(filled @ self.coefficients + self.intercepts)

    def half_widths(self, level: float) -> Floats:
        """Return half of each response's prediction interval."""
        asked = option("interval", level)
        if not 0 < level < 1:
            raise InputError(f"{asked}: must be above 0 and below 1, such as 0.9.")
        if self.misses is None:
            raise InputError(
                f"{asked}: needs held-out residuals. Fit again with {option('assess', 5)}."
            )
        for name, misses in zip(self.responses, self._misses(), strict=True):
            if misses.half_width(level) == np.inf:
                most = math.floor(1000 * misses.levels.max(initial=0.0)) / 1000
                cause = f"{name!r} has {len(misses.sizes)} residuals, which allow at most {most:g}"
                raise InputError(f"{asked}: {cause}.")
        if self.about.get("like_a_series"):
            warn(
                "The training rows looked like a series, so these intervals may be far too narrow. "
                f"Fit again with {option('time')} or {option('folds_by')}."
            )
        return np.array([misses.half_width(level) for misses in self._misses()])

    def scores(self, X: Floats) -> Floats:
        """Return the samples' factors, less what their covariates predict of those."""
        if self.means is None or self.factor_weights is None:
            raise InputError("This model is from a release that saved no factors. Fit it again.")
        residuals = self._adjustment().residuals(X, slice(len(self.predictors)))
        return np.asarray(residuals @ self.factor_weights)

    def _misses(self) -> list[Misses]:
        sizes = [np.array(each) for each in self.misses or ()]
        weights = self.miss_weights or [[1.0] * len(each) for each in sizes]
        return [Misses.of(s, np.array(w)) for s, w in zip(sizes, weights, strict=True)]

    def _adjustment(self) -> Adjustment:
        """An older model has no slopes, and adjusts as it did then: by the means alone."""
        assert self.means is not None
        p, rows = len(self.predictors), len(self.rows)
        means, slopes = np.zeros(rows), np.zeros((rows - p, rows))
        means[:p] = self.means
        if self.slopes is not None and self.covariate_means is not None:
            means[p:], slopes[:, :p] = self.covariate_means, self.slopes
        return Adjustment(means, np.arange(p, rows), slopes)


def _warn_of_outside(X: Floats, ranges: Floats, columns: Sequence[int], names: list[str]) -> None:
    if not columns:
        return
    j, others = columns[0], some_of(names[k] for k in columns[1:])
    warn(
        f"The new samples lie far outside the training data in {names[j]!r}: they run from "
        f"{np.nanmin(X[:, j]):.4g} to {np.nanmax(X[:, j]):.4g}, and the training data from "
        f"{ranges[0, j]:.4g} to {ranges[1, j]:.4g}.{f' So they do in {others}.' if others else ''} "
        "Look for another unit, or a code for missing values."
    )


def outside_columns(X: Floats, ranges: Floats, samples: int, is_used: Bools) -> list[int]:
    """Return those with a value far beyond the (2, p) ``ranges``, or with most of theirs beyond.

    Whatever a column's law, the number of new values beyond the range of so many old ones is
    beta-binomial.
    """
    low, high = ranges
    excess = np.fmax(np.fmax(low - X, X - high), 0.0)
    beyond, known = np.count_nonzero(excess, axis=0), np.sum(~np.isnan(X), axis=0)
    is_far = is_used & (excess.max(axis=0) > FAR * (high - low))
    is_most = (2 * beyond > known) & (high > low)
    chances = betabinom.sf(beyond[is_most] - 1, known[is_most], 2, max(samples - 1, 1))
    is_most[is_most] = chances < LEVEL / len(low)
    found = np.flatnonzero(is_far | is_most)
    return list(found[np.argsort(~is_used[found], kind="stable")].tolist())
