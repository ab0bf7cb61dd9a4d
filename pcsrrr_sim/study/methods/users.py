"""Users' methods: scikit-learn style estimators, and functions in Python or R."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.base import Regressor
from pcsrrr_sim.models.parameters import edge_of
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.data.dataset import Dataset, splits_of
from pcsrrr_sim.study.methods.fit import Fit, Job, tuned_text
from pcsrrr_sim.study.methods.linear import linear_form
from pcsrrr_sim.study.plugins.plugin import Plugin, loaded, users_code
from pcsrrr_sim.study.records import Values

Params = dict[str, Any]
Predict = Callable[[Floats], Floats]

FILLED_IN = ("groups", "random_state", "cv", "unpenalized")  # if they are left at their defaults


@dataclass(frozen=True)
class UsersMethod:
    """The base of users' estimators and functions, with the grid that they are tuned over."""

    plugin: Plugin
    grid: dict[str, list[Any]]  # sorted candidates; one for a fixed parameter
    fingerprint: str
    missing: str | None = None  # what it is given for missing responses: mean, drop or keep
    own_settings: tuple[str, ...] = ()  # those of ``FILLED_IN`` that the estimator has set itself
    revision: int = 1

    @property
    def settings(self) -> dict[str, Any]:
        name = f"{self.plugin.module}:{self.plugin.name}"
        settings = {"estimator": name, "params": self.grid, "source": self.fingerprint}
        if self.missing:
            settings["missing"] = self.missing
        if self.own_settings:
            settings["own_settings"] = list(self.own_settings)
        return settings

    @property
    def tuned(self) -> dict[str, list[Any]]:
        return {name: values for name, values in self.grid.items() if len(values) > 1}

    def prepare(self) -> None:
        loaded(self.plugin)

    def fit(self, job: Job) -> Fit:
        raise NotImplementedError

    def _choose(self, job: Job, fit: Callable[[Ints, Params], Predict]) -> Params:
        """Return the parameters with the lowest held-out error, pooled over the observed cells."""
        candidates, Y = list(ParameterGrid(self.grid)), job.dataset.Y
        if len(candidates) == 1:
            return dict(candidates[0])

        def cv_error(params: Params) -> float:
            total = 0.0
            for train, test in job.dataset.splits:
                residuals = fit(train, params)(job.predictors(test, train)) - Y[test]
                total += float(np.sum(np.square(residuals[~np.isnan(Y[test])])))
            return total if np.isfinite(total) else np.inf

        return dict(min(candidates, key=cv_error))

    def _training_data(
        self, job: Job, rows: Ints, takes_missing: bool
    ) -> tuple[Ints, Floats, Floats]:
        """Return the rows that the method is given, with copies of their X and Y."""
        X, Y = job.predictors(rows, rows), job.dataset.Y[rows]
        missing = np.isnan(Y)
        if not missing.any() or self.missing == "keep" or (takes_missing and self.missing is None):
            return rows, X, Y
        if self.missing == "drop":
            complete = ~missing.any(axis=1)
            return rows[complete], X[complete], Y[complete]
        if self.missing is None:
            advice = "Say missing: mean, drop or keep"
            job.notes.append(UserWarning(f"missing responses were filled by their means. {advice}"))
        return rows, X, np.where(missing, np.nanmean(Y, axis=0), Y)

    def _details(self, chosen: Params) -> Values:
        numeric = {
            name: grid for name, grid in self.tuned.items() if {*map(type, grid)} <= {int, float}
        }
        edges = filter(None, (edge_of(name, chosen[name], grid) for name, grid in numeric.items()))
        return {"tuned": tuned_text({k: chosen[k] for k in self.tuned}), "edge": " ".join(edges)}


class UsersEstimator(UsersMethod):
    """A class, a function that makes an estimator, or an estimator to copy."""

    def build(self) -> Any:
        """Construct the estimator with the first candidate of each parameter."""
        first = {name: deepcopy(values[0]) for name, values in self.grid.items()}
        made = loaded(self.plugin)
        if not callable(made):
            return clone(made).set_params(**first)
        nested = {name: first.pop(name) for name in list(first) if "__" in name}
        estimator: Any = made(**first)
        return estimator.set_params(**nested) if nested else estimator

    def fit(self, job: Job) -> Fit:
        q = job.draw.Y.shape[1]

        def predictor(fitted: Any) -> Predict:
            def predict(rows: Floats) -> Floats:
                with users_code(job.seed, job.notes):
                    predicted = np.asarray(fitted.predict(rows.copy()), float)
                return _shaped(predicted, (len(rows), q), "predict")

            return predict

        with users_code(job.seed, job.notes):
            template = self._filled_in(self.build(), job)
            chosen = self._choose(job, lambda *how: predictor(self._fit(template, job, *how)))
            estimator = self._fit(template, job, job.dataset.rows, chosen)
            shown, rank = getattr(estimator, "coef_", None), getattr(estimator, "rank_", None)

        details = self._details(chosen)
        details["rank"] = int(rank) if isinstance(rank, Integral) else None
        message = _convergence_message(job)
        if not message and not np.all(getattr(estimator, "converged_", True)):
            message = "its converged_ attribute is false"
        Y = np.where(np.isnan(job.draw.Y), np.nanmean(job.draw.Y, axis=0), job.draw.Y)
        form = linear_form(predictor(estimator), job.draw.X, Y, shown)
        if form is None:
            return Fit(predictor(estimator), None, None, details, message)
        return Fit.linear(*form, details, message)

    def _is_open(self, estimator: Any, name: str) -> bool:
        """Say whether the estimator has a parameter that the user has left to the study."""
        accepted = estimator.get_params() if hasattr(estimator, "get_params") else ()
        return name in accepted and name not in self.grid and name not in self.own_settings

    def _filled_in(self, estimator: Any, job: Job) -> Any:
        offered = {"groups": job.draw.groups_for_users(), "random_state": job.seed}
        if job.draw.unpenalized:
            offered["unpenalized"] = job.draw.unpenalized
        for name, value in offered.items():
            if self._is_open(estimator, name):
                estimator.set_params(**{name: value})
        return estimator

    def _fit(self, template: Any, job: Job, rows: Ints, params: Params) -> Any:
        rows, X, Y = self._training_data(job, rows, takes_missing=isinstance(template, Regressor))
        if self.tuned:
            estimator = clone(template).set_params(**{k: deepcopy(params[k]) for k in self.tuned})
        else:
            estimator = template
        if not self.tuned and self._is_open(estimator, "cv"):  # it tunes itself
            if job.draw.validation is not None and isinstance(estimator, Tuned):
                return _tuned_on_validation_rows(estimator, job)
            if job.draw.validation is not None:
                note = "it tunes itself by folds. List its values in params to use validation rows"
                job.notes.append(UserWarning(note))
            estimator.set_params(cv=splits_of(job.fold[rows]))
        estimator.fit(X, Y)
        return estimator


class UsersFunction(UsersMethod):
    """``function(X, Y, **params)``, which returns p × q coefficients."""

    def fit(self, job: Job) -> Fit:
        def fit(rows: Ints, params: Params) -> Predict:
            return Fit.linear(*self._call(job, rows, params), {}).predict

        chosen = self._choose(job, fit)
        form = self._call(job, job.dataset.rows, chosen)
        return Fit.linear(*form, self._details(chosen), _convergence_message(job))

    def _call(self, job: Job, rows: Ints, params: Params) -> tuple[Floats, Floats]:
        rows, X, Y = self._training_data(job, rows, takes_missing=False)
        foldid = np.unique(job.fold[rows], return_inverse=True)[1] + 1
        offered = {"groups": job.draw.groups_for_users(), "foldid": foldid}
        if job.draw.validation is not None and not self.tuned:
            offered["X_validation"], offered["Y_validation"] = deepcopy(job.draw.validation)
        with users_code(job.seed, job.notes):
            function = loaded(self.plugin)
            arguments = _accepted(function, offered) | deepcopy(params)
            answer = np.asarray(function(X.copy(), Y.copy(), **arguments), float)
        coefs = _shaped(answer, (X.shape[1], Y.shape[1]), self.plugin.name)
        if not np.isfinite(coefs).all():
            raise ValueError("the coefficients are not finite")
        return coefs, np.nanmean(Y - X @ coefs, axis=0)


def own_settings(estimator: Any) -> list[str]:
    """Return the names in ``FILLED_IN`` that an estimator has away from its class's defaults."""
    if not hasattr(estimator, "get_params"):
        return []
    params, declared = estimator.get_params(), inspect.signature(type(estimator)).parameters
    found = []
    for name in FILLED_IN:
        if name in params:
            default = declared[name].default if name in declared else None
            if params[name] is not default and repr(params[name]) != repr(default):
                found.append(name)
    return found


def _tuned_on_validation_rows(estimator: Tuned, job: Job) -> Tuned:
    shared = job.dataset
    intercept = bool(estimator.fit_intercept)
    estimator.fit_dataset(Dataset(shared.X, shared.Y, shared.splits, intercept, rows=shared.rows))
    return estimator


def _accepted(function: Callable[..., Any], offered: Params) -> Params:
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {name: value for name, value in offered.items() if takes_any or name in parameters}


def _shaped(values: Floats, shape: tuple[int, int], source: str) -> Floats:
    """Return values in their shape. A matrix is never reshaped: that would scramble a transpose."""
    if values.shape != shape and not (values.ndim == 1 and values.size == np.prod(shape)):
        found = " × ".join(map(str, values.shape)) or "one number"
        raise ValueError(f"{source} returned {found}, where {shape[0]} × {shape[1]} is needed")
    return values.reshape(shape)


def _convergence_message(job: Job) -> str:
    return next((str(each) for each in job.notes if isinstance(each, ConvergenceWarning)), "")
