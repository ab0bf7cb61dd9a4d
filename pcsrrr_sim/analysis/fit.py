"""Users' files and options → a cross-validated fit, and how far to trust it."""

import logging
import warnings
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.assessment import Assessment, assess
from pcsrrr_sim.analysis.checks import check_columns, check_counts, noted
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.analysis.stability import Stability, stability
from pcsrrr_sim.arrays import Floats, fix_signs
from pcsrrr_sim.errors import InputError, option_for, suggest
from pcsrrr_sim.models.settings import SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME, Tuned
from pcsrrr_sim.progress import show_progress
from pcsrrr_sim.readers.memberships import read_groups
from pcsrrr_sim.readers.roles import Data, Roles, read_data
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.version import __version__

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    x: str
    y: str | None
    groups: str | None
    model: str
    folds: int
    seed: int
    params: dict[str, Any]  # the estimator's; the rest keep their defaults
    roles: Roles = field(default_factory=Roles)
    assess: int | None = None  # outer folds
    stability: int | None = None  # half-samples
    stability_cap: int | None = None


@dataclass(frozen=True)
class Analysis:
    request: Request
    data: Data
    groups: dict[str, list[int]]
    notes: list[str]  # what was said as the files were read
    procedure: Procedure
    estimator: Tuned
    assessment: Assessment | None
    stability: Stability | None

    @cached_property
    def predictors(self) -> list[str]:
        return self.data.x.names("x")

    @property
    def responses(self) -> list[str]:
        return self.data.y.names("y")

    @property
    def coefs(self) -> Floats:
        """The predictors' (p, q) coefficients, without the covariates'."""
        return np.asarray(self.estimator.coef_.T[: len(self.predictors)])

    @cached_property
    def effects(self) -> Floats:
        """The coefficients in standard deviations of the response for one of the predictor."""
        spread = self.data.Y.std(axis=0)
        return np.asarray(
            self.coefs * self.data.x.values.std(axis=0)[:, None] / np.where(spread, spread, 1)
        )

    @cached_property
    def factors(self) -> tuple[Floats, Floats, Floats]:
        """Scores, weights and loadings of uncorrelated factors, the largest first.

        They describe the fitted responses on the scale on which those were fitted.
        """
        X, spread = self.data.x.values, self.data.Y.std(axis=0) * self.estimator.scale_y
        coefs = self.coefs / np.where(spread, spread, 1)
        fitted = X @ coefs - X.mean(axis=0) @ coefs
        axes = np.linalg.svd(fitted, full_matrices=False)[2]
        loadings = fix_signs(axes[: self.estimator.D_.shape[1]].T)
        return fitted @ loadings, coefs @ loadings, loadings

    @property
    def cv_error(self) -> tuple[float, float]:
        """At the choice, with its standard error."""
        at = int(np.argmax(self.estimator.lams_ == self.estimator.lam_))
        return float(self.estimator.cv_error_[at]), float(self.estimator.cv_se_[at])

    @property
    def baseline(self) -> float:
        """The CV error of the mean alone, on the scale of the model's."""
        Y, errors = self.procedure.Y, []
        for train, test in self.estimator.cv:
            varies = np.ptp(Y[train], axis=0) * self.estimator.scale_y > 0
            misses = (Y[test] - Y[train].mean(axis=0)) / np.where(varies, Y[train].std(axis=0), 1)
            errors.append(np.mean(misses**2))
        return float(np.mean(errors))

    @property
    def lowest_good_rank(self) -> int:
        """The lowest that was tried whose CV error is within one standard error of the best."""
        points = pd.DataFrame(self.estimator.cv_results_)
        best = points.loc[points["cv_error"].idxmin()]
        return int(points["rank"][points["cv_error"] <= best["cv_error"] + best["cv_se"]].min())

    def path(self) -> Floats:
        """Return each predictor's norm along the chosen model's λ, as (values, p)."""
        fitted, (X, Y) = self.estimator, (self.procedure.X, self.procedure.Y)
        with warnings.catch_warnings(action="ignore"):  # the folds' fits have told of it
            coefs = fitted.path(X, Y, fitted.lams_)
        return np.asarray(np.linalg.norm(coefs, axis=1)[:, : len(self.predictors)])

    def to_saved(self) -> SavedModel:
        fitted = self.estimator
        about = {
            "version": __version__,
            "request": asdict(self.request),
            "chosen": fitted.chosen(),
            "cv_error": self.cv_error[0],
            "converged": bool(fitted.converged_),
            "kkt_violation": fitted.kkt_violation_,
            "loadings": fitted.D_.tolist(),
        }
        names = (self.predictors, self.responses, self.data.x.columns is not None)
        return SavedModel(*names, fitted.coef_.T, fitted.intercept_, about, self.data.covariates)


def analyse(request: Request, jobs: int) -> Analysis:
    estimator = _estimator(request).set_params(n_jobs=jobs)
    with noted() as notes:
        y_file = None if request.y is None else Location.parse(request.y)
        data = read_data(Location.parse(request.x), y_file, request.roles)
        check_columns(data, estimator.standardize, estimator.scale_y)
        check_counts(data, request.folds, request.assess, request.stability)
        names = data.x.names("x")
        groups = read_groups(Location.parse(request.groups), names) if request.groups else {}
        if groups and hasattr(estimator, "groups"):
            estimator.set_params(groups=groups)
        elif groups:
            log.warning(
                f"The model {request.model} has no use for groups: they only label the output."
            )
    estimator.set_params(unpenalized=data.unpenalized or None)
    try:
        settings = read_settings(estimator.get_params(), len(names), data.y.values.shape[1])
    except SettingError as error:
        raise InputError(f"{option_for(error.name)} {error.cause}.") from None
    if request.stability and 0 in settings.alphas:
        raise InputError("--stability: with --alpha 0 every predictor is always selected.")
    procedure = Procedure(estimator, data.X, data.Y, data.subjects, request.folds, request.seed)
    fitted, assessed, stable = procedure.fit(np.arange(len(data.Y)), verbose=True), None, None
    if request.assess:
        with show_progress("Assessing", "folds") as progress:
            assessed = assess(procedure, request.assess, data.y.names("y"), progress)
    if request.stability:
        with show_progress("Stability", "half-samples") as progress:
            stable = stability(
                procedure, fitted, request.stability, request.stability_cap, progress
            )
    return Analysis(request, data, groups, notes, procedure, fitted, assessed, stable)


def _estimator(request: Request) -> Tuned:
    if (kind := BY_NAME.get(request.model.lower())) is None:
        raise InputError(f"--model {request.model}: unknown. {suggest(request.model, BY_NAME)}")
    accepted = kind().get_params()
    for name in request.params.keys() - accepted.keys():
        users = ", ".join(model for model, each in BY_NAME.items() if hasattr(each, name))
        raise InputError(f"{option_for(name)}: applies to {users}, but not to {request.model}.")
    defaults: dict[str, Any] = {"rank": "cv"} if "rank" in accepted else {}
    return kind(**defaults | request.params)
