"""Users' files and options → a cross-validated fit."""

import logging
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.model_selection import KFold

from pcsrrr_sim import __version__
from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, option_for, some_of, suggest
from pcsrrr_sim.models.checking import MAGNITUDES, extreme_columns
from pcsrrr_sim.models.settings import SettingError
from pcsrrr_sim.models.tuned import BY_NAME, Tuned
from pcsrrr_sim.readers.matching import match_samples
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.memberships import read_groups
from pcsrrr_sim.readers.sources import Location, read_matrix

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    x: str
    y: str
    groups: str | None
    model: str
    folds: int
    seed: int
    params: dict[str, Any]  # the estimator's; the rest keep their defaults


@dataclass(frozen=True)
class Analysis:
    request: Request
    x: Matrix
    y: Matrix
    groups: dict[str, list[int]]
    estimator: Tuned
    path: Floats  # (values, p): each predictor's norm along estimator.lams_
    baseline: float  # the CV error of predicting the mean

    @property
    def chosen(self) -> dict[str, float]:
        names = ("lam", "theta", "alpha", "rank", "relax_theta", "relax_ridge")
        values = {name: getattr(self.estimator, f"{name}_", None) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def cv_error(self) -> tuple[float, float]:
        """At the choice, with its standard error."""
        at = int(np.argmax(self.estimator.lams_ == self.estimator.lam_))
        return float(self.estimator.cv_error_[at]), float(self.estimator.cv_se_[at])

    def to_saved(self) -> SavedModel:
        fitted = self.estimator
        about = {
            "version": __version__,
            "request": vars(self.request),
            "chosen": self.chosen,
            "cv_error": self.cv_error[0],
            "converged": bool(fitted.converged_),
            "kkt_violation": fitted.kkt_violation_,
            "loadings": fitted.D_.tolist(),
        }
        names = self.x.names("x"), self.y.names("y")
        named = self.x.columns is not None
        return SavedModel(*names, named, fitted.coef_.T, fitted.intercept_, about)


def analyse(request: Request) -> Analysis:
    estimator = _estimator(request)
    x, y = match_samples(*(read_matrix(Location.parse(each)) for each in (request.x, request.y)))
    _check(x, "x")
    _check(y, "y")
    if request.folds > (rows := len(x.values)) or rows < 3:
        raise InputError(f"{x.source}: its {rows} samples are too few for --folds {request.folds}.")
    groups = read_groups(Location.parse(request.groups), x.names("x")) if request.groups else {}
    if groups and hasattr(estimator, "groups"):
        estimator.set_params(groups=groups)
    elif groups:
        log.warning(f"The model {request.model} has no use for groups: they only label the output.")
    splits = list(KFold(request.folds, shuffle=True, random_state=request.seed).split(x.values))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the summary says it
            estimator.set_params(cv=splits).fit(x.values, y.values)
    except SettingError as error:
        raise InputError(f"{option_for(error.name)} {error.cause}.") from None
    X, Y = np.ascontiguousarray(x.values), np.ascontiguousarray(y.values)
    path = np.linalg.norm(estimator.path(X, Y, estimator.lams_), axis=1)
    baseline = np.mean([np.mean((Y[test] - Y[train].mean(axis=0)) ** 2) for train, test in splits])
    return Analysis(request, x, y, groups, estimator, path, float(baseline))


def _estimator(request: Request) -> Tuned:
    if (kind := BY_NAME.get(request.model.lower())) is None:
        raise InputError(f"--model {request.model}: unknown. {suggest(request.model, BY_NAME)}")
    accepted = kind().get_params()
    for name in request.params.keys() - accepted.keys():
        users = ", ".join(model for model, each in BY_NAME.items() if hasattr(each, name))
        raise InputError(f"{option_for(name)}: applies to {users}, but not to {request.model}.")
    defaults: dict[str, Any] = {"rank": "cv"} if "rank" in accepted else {}
    return kind(**defaults | request.params)


def _check(matrix: Matrix, prefix: str) -> None:
    names = np.array(matrix.names(prefix), dtype=object)
    if len(extreme := extreme_columns(matrix.values)):
        raise InputError(
            f"{matrix.source}, column {some_of(names[extreme])}: the values are too large or too "
            f"small. Rescale them to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )
    constant = np.ptp(matrix.values, axis=0) == 0
    if constant.all():
        raise InputError(f"{matrix.source}: every column is constant, so there is nothing to fit.")
    if constant.any():
        log.warning(
            f"{matrix.source}: {some_of(names[constant])} never varies, so its coefficients are 0."
        )
