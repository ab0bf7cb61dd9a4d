"""Users' files and options → a cross-validated fit, and how far to trust it."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.assessment import Assessment, assess
from pcsrrr_sim.analysis.checks import check_columns, check_counts, noted
from pcsrrr_sim.analysis.findings import Findings
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.analysis.stability import Stability, stability
from pcsrrr_sim.arrays import observed_means, observed_spreads
from pcsrrr_sim.errors import InputError, option_for, suggest
from pcsrrr_sim.models.checking import UnobservedError
from pcsrrr_sim.models.settings import SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME, Tuned
from pcsrrr_sim.progress import show_progress
from pcsrrr_sim.readers.groups import read_groups
from pcsrrr_sim.readers.pairing.roles import Data, Roles, read_data
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.tables import Files
from pcsrrr_sim.version import __version__

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """What a user has asked ``fit`` for."""

    files: Files
    groups: str | None
    model: str
    folds: int
    seed: int
    params: dict[str, Any]  # the estimator's; the rest keep their defaults
    roles: Roles = field(default_factory=Roles)
    assess: int | None = None  # outer folds
    stability: int | None = None  # half-samples
    stability_cap: int | None = None
    command: str = ""  # that repeats it

    def as_plain_values(self) -> dict[str, Any]:
        values = asdict(self)
        del values["files"]
        return {"x": str(self.files.x), "y": self.files.y and str(self.files.y)} | values


@dataclass(frozen=True)
class Analysis:
    """One fit to a user's data, with all that its report needs."""

    request: Request
    data: Data
    groups: dict[str, list[int]]
    notes: list[str]  # what was said as the files were read
    procedure: Procedure
    estimator: Tuned
    assessment: Assessment | None
    stability: Stability | None
    points: pd.DataFrame  # the estimator's cv_results_, and those of any further ranks

    @cached_property
    def predictors(self) -> list[str]:
        return self.data.x.names("x")

    @property
    def responses(self) -> list[str]:
        return self.data.y.names("y")

    @cached_property
    def findings(self) -> Findings:
        return Findings(self.procedure, self.estimator, len(self.predictors))

    @property
    def cv_error(self) -> tuple[float, float]:
        """At the choice, with its standard error."""
        at = int(np.argmax(self.estimator.lams_ == self.estimator.lam_))
        return float(self.estimator.cv_error_[at]), float(self.estimator.cv_se_[at])

    @property
    def baseline(self) -> float:
        """The CV error of the mean alone, on the scale of the model's."""
        Y, observed, errors = self.procedure.Y, self.procedure.observed, []
        for train, test in self.estimator.cv:
            weights = self.procedure.weights_of(train)
            misses = np.nan_to_num(Y[test] - observed_means(Y[train], weights))
            if self.estimator.scale_y:
                spread = observed_spreads(Y[train], weights)
                misses /= np.where(spread > 0, spread, 1.0)
            if observed[test].any():
                errors.append(np.average(misses**2, weights=observed[test]))
        return float(np.mean(errors))

    @property
    def within_one_se(self) -> pd.DataFrame:
        """The points that were tried whose CV error is within one standard error of the best."""
        return _within_one_se(self.points)

    def to_saved(self) -> SavedModel:
        fitted, p = self.estimator, len(self.predictors)
        about = {
            "version": __version__,
            "request": self.request.as_plain_values(),
            "missing_codes": list(self.data.readings[0].layout.missing or ()),
            "chosen": fitted.chosen(),
            "cv_error": self.cv_error[0],
            "converged": bool(fitted.converged_),
            "kkt_violation": fitted.kkt_violation_,
            "loadings": self.findings.loadings.tolist(),
        }
        return SavedModel(
            predictors=self.predictors,
            responses=self.responses,
            named=self.data.x.columns is not None,
            coefficients=fitted.coef_.T,
            intercepts=fitted.intercept_,
            about=about,
            covariates=self.data.covariates,
            means=fitted.x_mean_[:p],
            imputes=fitted.impute is not None,
            factor_weights=fitted.factor_weights_[:p],
            misses=self.assessment.misses if self.assessment else None,
        )


def analyse(request: Request, jobs: int) -> Analysis:
    """Read, check and fit, and then assess the fit as far as was asked."""
    estimator = _estimator(request).set_params(n_jobs=jobs, impute=request.roles.impute)
    with noted() as notes:
        data = read_data(request.files, request.roles)
        check_columns(data, estimator.standardize, estimator.scale_y)
        check_counts(data, request.folds, request.assess, request.stability)
        groups = _groups(request, data, estimator)
    estimator.set_params(unpenalized=data.unpenalized or None)
    try:
        settings = read_settings(estimator.get_params(), data.x.width, data.y.width)
    except SettingError as error:
        raise InputError(f"{option_for(error.name)} {error.cause}.") from None
    if request.stability and 0 in settings.alphas:
        raise InputError("--stability: with --alpha 0 every predictor is always selected.")

    procedure = Procedure(
        estimator, data.X, data.Y, data.subjects, request.folds, request.seed, data.weights
    )
    assessed = stable = None
    with _resampling(data, "fold of the CV"):
        fitted = procedure.fit(np.arange(len(data.Y)), verbose=True)
        points = _with_lower_ranks(procedure, fitted, settings.ranks)
    if request.assess:
        with _resampling(data, "fold of --assess"), show_progress("Assessing", "folds") as progress:
            assessed = assess(procedure, request.assess, data.y.names("y"), progress)
    if request.stability:
        count, cap = request.stability, request.stability_cap
        with _resampling(data, "half-sample"), show_progress("Stability", "halves") as progress:
            stable = stability(procedure, fitted, count, cap, progress)
    return Analysis(request, data, groups, notes, procedure, fitted, assessed, stable, points)


def _with_lower_ranks(procedure: Procedure, fitted: Tuned, ranks: Sequence[int]) -> pd.DataFrame:
    """Go on down the ranks for as long as they are within one standard error of the best.

    The search leaves a rank once it cannot win, but the report names the lowest that is close.
    """
    points = pd.DataFrame(fitted.cv_results_)
    while True:
        lowest = _within_one_se(points)["rank"].min()
        below = max((rank for rank in ranks if rank < lowest), default=None)
        if below is None or below in set(points["rank"]):
            return points
        further = procedure.fit(np.arange(len(procedure.Y)), rank=below)
        points = pd.concat([points, pd.DataFrame(further.cv_results_)], ignore_index=True)


def _within_one_se(points: pd.DataFrame) -> pd.DataFrame:
    best = points.loc[points["cv_error"].idxmin()]
    return points[points["cv_error"] <= best["cv_error"] + best["cv_se"]]


def _groups(request: Request, data: Data, estimator: Tuned) -> dict[str, list[int]]:
    if not request.groups:
        return {}
    groups = read_groups(Location.parse(request.groups), data.x.names("x"))
    if hasattr(estimator, "groups"):
        estimator.set_params(groups=groups)
    else:
        log.warning(f"The model {request.model} has no use for groups: they only label the output.")
    return groups


@contextmanager
def _resampling(data: Data, part: str) -> Iterator[None]:
    """Say in the user's terms that some part of the rows has nothing to learn from."""
    try:
        yield
    except UnobservedError as error:
        name = data.y.names("y")[error.response]
        count = np.count_nonzero(~np.isnan(data.Y[:, error.response]))
        raise InputError(
            f"{data.y.source}, column {name!r}: is not observed, with a weight above zero, in the "
            f"training rows of some {part}. It has {count} in all. Leave it out with --responses."
        ) from None
    except SettingError as error:
        if error.name not in ("sample_weight", "cv"):
            raise
        raise InputError(f"--weights: in some {part}, {error}.") from None


def _estimator(request: Request) -> Tuned:
    kind = BY_NAME.get(request.model.lower())
    if kind is None:
        raise InputError(f"--model {request.model}: unknown. {suggest(request.model, BY_NAME)}")
    accepted = kind().get_params()
    unknown = [name for name in request.params if name not in accepted]
    if unknown:
        name = unknown[0]
        users = ", ".join(model for model, each in BY_NAME.items() if hasattr(each, name))
        raise InputError(f"{option_for(name)}: applies to {users}, but not to {request.model}.")
    defaults: dict[str, Any] = {"rank": "cv"} if "rank" in accepted else {}
    return kind(**defaults | request.params)
