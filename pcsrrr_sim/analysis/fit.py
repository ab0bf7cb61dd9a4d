"""Labelled matrices and options → a cross-validated fit, and how far to trust it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.assessment import Assessment, assess
from pcsrrr_sim.analysis.checks import check_columns, check_folds, check_lists
from pcsrrr_sim.analysis.credible.preparing import credible_sets
from pcsrrr_sim.analysis.credible.sets import Posterior
from pcsrrr_sim.analysis.dependence import Dependence, find_dependence
from pcsrrr_sim.analysis.findings import Findings
from pcsrrr_sim.analysis.procedure import Adjusted, Procedure
from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.analysis.stability import Stability, stability
from pcsrrr_sim.common.arrays import Members
from pcsrrr_sim.common.messages import InputError, note, option, suggest
from pcsrrr_sim.common.options import FitOptions
from pcsrrr_sim.common.progress import show_progress
from pcsrrr_sim.common.text import without_folders
from pcsrrr_sim.common.workers import count_jobs
from pcsrrr_sim.models.checking import UnobservedError
from pcsrrr_sim.models.parameters import MODEL_OPTIONS, SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME, Tuned
from pcsrrr_sim.readers.pairing.data import Data
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.version import __version__


@dataclass(frozen=True)
class Analysis:
    """One fit to a user's data, with all that may be said of it."""

    data: Data
    groups: Members
    options: FitOptions
    findings: Findings
    assessment: Assessment | None
    stability: Stability | None
    sets: Posterior | None
    dependence: Dependence

    @property
    def estimator(self) -> Tuned:
        return self.findings.fitted

    @cached_property
    def predictors(self) -> list[str]:
        return self.data.x.names("x")

    @property
    def responses(self) -> list[str]:
        return self.data.y.names("y")

    @property
    def converged(self) -> bool:
        """Whether every fit that went into this did."""
        parts = (self.assessment, self.stability)
        return self.estimator.converged_ and not any(part and part.unconverged for part in parts)

    @property
    def cv_error(self) -> tuple[float, float]:
        """The CV error of the chosen model, and its standard error."""
        at = int(np.argmax(self.estimator.lams_ == self.estimator.lam_))
        return float(self.estimator.cv_error_[at]), float(self.estimator.cv_se_[at])

    @cached_property
    def baseline(self) -> float:
        """The CV error of the mean and any covariates alone, scored as the model's is."""
        dataset = self.findings.procedure.without_predictors(self.estimator.cv)
        errors = []
        for fold, (_, rows) in enumerate(dataset.splits):
            training = dataset.training_data(Coordinates(scale_y=self.estimator.scale_y), fold)
            errors.append(training.held_out(rows).errors(np.zeros((1, *training.cross.shape)))[0])
        return float(dataset.held_out_shares @ errors)

    @cached_property
    def last_value_error(self) -> float:
        """The CV error of predicting each row in time by the last value, scored likewise."""
        procedure = self.findings.procedure
        dataset = procedure.without_predictors(self.estimator.cv)
        last = procedure.last_values(procedure.Y)
        errors = []
        for fold, (_, rows) in enumerate(dataset.splits):
            training = dataset.training_data(Coordinates(scale_y=self.estimator.scale_y), fold)
            squares = np.square((procedure.Y - last)[rows].T / training.y_scale).T
            weights = procedure.observed[rows] * ~np.isnan(squares)
            errors.append(np.nansum(weights * squares) / (weights.sum() or 1.0))
        return float(dataset.held_out_shares @ errors)


def analyse(data: Data, groups: Members, options: FitOptions) -> Analysis:
    """Check and fit, and then examine the fit as far as was asked."""
    procedure, dependence = _procedure(data, groups, options), Dependence()
    check_folds(data, options, dependence)
    if data.subjects is None and data.times is None and not data.roles.independent:
        dependence = find_dependence(data, Adjusted.of(replace(procedure, weights=None)))
        check_folds(data, options, dependence)
        procedure = replace(procedure, subjects=dependence.copies)
    check_lists(data, options, dependence)
    for_sets = procedure
    if dependence.stretches is not None:
        procedure = replace(procedure, subjects=dependence.stretches, is_series=True)
    assessed = stable = sets = None
    with _resampling(data, "fold of the CV"):
        fitted = procedure.fit(np.arange(len(data.Y)), verbose=True)
    findings = Findings(procedure, fitted, Adjusted.of(procedure))
    if options.assess:
        part = f"fold of {option('assess')}"
        with _resampling(data, part), show_progress("Assessing", "folds") as progress:
            assessed = assess(procedure, options.assess, data.y.names("y"), progress)
    if options.stability:
        with _resampling(data, "half-sample"), show_progress("Stability", "halves") as progress:
            stable = stability(findings, options.stability, options.stability_cap, progress)
    if options.sets:
        with _resampling(data, "fold of the CV"), show_progress("Sets", "chains") as progress:
            sets = credible_sets(for_sets, progress)
    return Analysis(data, groups, options, findings, assessed, stable, sets, dependence)


def read_options(given: Mapping[str, Any]) -> FitOptions:
    """Check the options that need no data. None stands for the default."""
    values = {
        k: each.default if given.get(k) is None else given[k] for k, each in MODEL_OPTIONS.items()
    }
    params = {name: value for name, value in values.items() if value is not None}
    options = replace(FitOptions.of(given), params=params)
    estimator_for(options)
    return options


def estimator_for(options: FitOptions) -> Tuned:
    """Return the estimator, not fitted. Unlike its own default, this tunes the rank."""
    kind = BY_NAME.get(str(options.model).lower())
    if kind is None:
        hint = suggest(options.model, BY_NAME)
        raise InputError(f"{option('model', options.model)}: unknown. {hint}")
    for name in options.params:
        if not hasattr(kind, name):
            users = ", ".join(model for model, each in BY_NAME.items() if hasattr(each, name))
            raise InputError(f"{option(name)}: applies to {users}, but not to {options.model}.")
    params: dict[str, Any] = {"rank": "cv"} if hasattr(kind, "rank") else {}
    return kind(**params | dict(options.params), n_jobs=count_jobs(options.jobs))


def _procedure(data: Data, groups: Members, options: FitOptions) -> Procedure:
    """Check the data and the options. Return the procedure that they ask for."""
    imputes = "mean" if data.roles.impute else None
    estimator = estimator_for(options).set_params(impute=imputes)
    estimator.set_params(unpenalized=data.unpenalized or None)
    try:
        settings = read_settings(estimator.get_params(), data.x.width, data.y.width)
    except SettingError as error:
        raise InputError(f"{option(error.name)} {error.cause}.") from None
    check_columns(data)
    if options.stability and 0 in settings.grids["alpha"]:
        cause = f"with {option('alpha', 0)} every predictor is always selected"
        raise InputError(f"{option('stability')}: {cause}.")
    if groups and hasattr(estimator, "groups"):
        estimator.set_params(groups=groups)
    elif groups:
        note(f"The model {options.model} has no use for groups: they only label the output.")
    # Numbered as they come, so that the subjects' names play no part in the folds.
    subjects = None if data.subjects is None else pd.factorize(data.subjects)[0]
    return Procedure(
        estimator,
        data.X,
        data.Y,
        subjects,
        options.folds,
        options.seed,
        data.weights,
        data.times,
    )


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
            f"training rows of some {part}. It has {count} in all. Leave it out with "
            f"{option('responses')}."
        ) from None
    except SettingError as error:
        if error.name not in ("sample_weight", "cv"):
            raise
        raise InputError(f"{option('weights')}: in some {part}, {error}.") from None


class FitRecord(NamedTuple):
    """An analysis, with how it came about."""

    analysis: Analysis
    notes: list[str]  # what was said as the data were read and checked
    command: str  # that repeats it
    files: list[Path]  # that were read
    warnings: Sequence[str]  # those of the notes that need a look

    def public(self, text: str) -> str:
        """Return a text with each file's name in place of its path."""
        return without_folders(text, self.files)


def saved_model(analysis: Analysis, request: Mapping[str, Any]) -> SavedModel:
    """Return what prediction needs of a fit, with the options that were asked for."""
    fitted, data, p = analysis.estimator, analysis.data, len(analysis.predictors)
    about = {
        "version": __version__,
        "request": request,
        "missing_codes": list(data.readings[0].layout.missing or ()),
        "chosen": fitted.chosen(),
        "cv_error": analysis.cv_error[0],
        "converged": bool(fitted.converged_),
        "kkt_violation": fitted.kkt_violation_,
        "loadings": analysis.findings.loadings.tolist(),
    }
    residuals = analysis.assessment.residuals if analysis.assessment else None
    is_weighted = residuals and data.weights is not None
    return SavedModel(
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
        misses=[each.sizes.tolist() for each in residuals] if residuals else None,
        miss_weights=[each.weights.tolist() for each in residuals or ()] if is_weighted else None,
        ranges=np.array([np.fmin.reduce(data.X), np.fmax.reduce(data.X)]),
        samples=len(data.X),
    )
