"""Users' methods: scikit-learn style estimators, and functions in Python or R."""

import inspect
import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.common.messages import StudyError, some_of
from pcsrrr_sim.models.base import Regressor
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.data.dataset import Dataset, splits_of
from pcsrrr_sim.solver.data.sharing import stopwatch
from pcsrrr_sim.study.methods.estimators import (
    choices_of,
    edges_of,
    inner_folds,
    linear_form,
    params_of,
    splits_rows,
)
from pcsrrr_sim.study.methods.fit import Fit, Job, tuned_text
from pcsrrr_sim.study.plugins.contract import (
    answer_of,
    matrix,
    number,
    numbers_among,
    without_rounding,
)
from pcsrrr_sim.study.plugins.plugin import Plugin, explain, loaded, users_code
from pcsrrr_sim.study.records import Values

Params = dict[str, Any]
Predict = Callable[[Floats], Floats]

OWN_COLUMNS = ("lam", "theta", "alpha", "rank", "kkt")  # which a method of the user's may fill


class Tuning(NamedTuple):
    """The parameters that the study chose, and the grids of those that made a difference."""

    params: Params
    grids: dict[str, list[Any]]


@dataclass(frozen=True)
class UsersMethod:
    """The base of users' estimators and functions, with the grid that they are tuned over."""

    plugin: Plugin
    grid: dict[str, list[Any]]  # sorted candidates; one for a fixed parameter
    fingerprint: str
    missing: str | None = None  # what it is given for missing responses: mean, drop or keep
    own_settings: tuple[str, ...] = ()  # those of ``FILLED_IN`` that the estimator has set itself
    revision: int = 1
    description: str = ""  # from its docstring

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

    def _choose(self, job: Job, fit: Callable[[Ints, Params], Predict]) -> Tuning:
        """Return the parameters with the lowest held-out error, of those that can be fitted."""
        candidates, Y = list(ParameterGrid(self.grid)), job.dataset.Y
        if len(candidates) == 1:
            return Tuning(dict(candidates[0]), {})

        def cv_error(params: Params) -> float:
            total = 0.0
            for train, test in job.dataset.splits:
                residuals = fit(train, params)(job.predictors(test, train)) - Y[test]
                total += float(np.sum(np.square(residuals[~np.isnan(Y[test])])))
            return total if np.isfinite(total) else np.inf

        errors, failures = [], []
        for params in candidates:
            try:
                errors.append(cv_error(params))
            except (MemoryError, StudyError):  # memory may return, and must not decide the choice
                raise
            except Exception as error:
                errors.append(np.inf)
                failures.append((params, explain(error)))
                if len(failures) == len(candidates):
                    raise
        if failures:
            params, cause = failures[0]
            first = tuned_text({name: params[name] for name in self.tuned})
            count = f"{len(failures)} of its {len(candidates)} candidates"
            job.notes.append(UserWarning(f"tuning passed over {count}. At {first}: {cause}"))
        table, grids = np.reshape(errors, [len(each) for each in self.grid.values()]), self.tuned
        for axis, name in enumerate(self.grid):
            if name in grids and np.all(table == table.take([0], axis)):
                job.notes.append(UserWarning(f"its parameter {name} is tuned, but changes nothing"))
                del grids[name]
        return Tuning(dict(candidates[int(np.argmin(errors))]), grids)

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
            raise StudyError(
                f"Some responses are missing, and the method {self.plugin.name} does not say what "
                "it is to be given. Beside its estimator, state missing: mean, drop or keep."
            )
        return rows, X, np.where(missing, np.nanmean(Y, axis=0), Y)

    def _details(self, job: Job, chosen: Tuning, found: Params, edges: list[str] | None) -> Values:
        """Return the columns of a fit, from what the study chose and what the method found."""
        values = {name: chosen.params[name] for name in self.tuned} | found
        numbers = {name: _finite(values.get(name)) for name in OWN_COLUMNS}
        listed = {k: v for k, v in values.items() if k in self.tuned or numbers.get(k) is None}
        every_edge = [*(edges_of(*chosen, job.full_rank) or ()), *(edges or ())]
        is_known = bool(self.tuned) or edges is not None
        return numbers | {
            "tuned": tuned_text(listed),
            "edge": " ".join(every_edge),
            "at_edge": int(bool(every_edge)) if is_known else None,
        }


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
                    predicted = fitted.predict(rows.copy())
                return matrix(predicted, "the result of predict", (len(rows), q))

            return predict

        with users_code(job.seed, job.notes):
            template = self._filled_in(self.build(), job)
            chosen = self._choose(job, lambda *how: predictor(self._fit(template, job, *how)))
            estimator = self._fit(template, job, job.dataset.rows, chosen.params)
            shown = getattr(estimator, "coef_", None)
            found, edges = choices_of(estimator, job.full_rank)

        details = self._details(job, chosen, found, edges)
        if isinstance(estimator, Regressor):
            details["kkt"] = estimator.kkt_violation_
        message = _convergence_message(job)
        if not message and not np.all(getattr(estimator, "converged_", True)):
            message = "its converged_ attribute is false"
        Y = np.where(np.isnan(job.draw.Y), np.nanmean(job.draw.Y, axis=0), job.draw.Y)
        with stopwatch():  # this is the study's work, and not the method's
            form = linear_form(predictor(estimator), job.draw.X, Y, shown)
        fit = Fit(predictor(estimator), None, None, details, message)
        if form is not None:
            fit = Fit.linear(without_rounding(form[0], job.draw.X), form[1], details, message)
        return replace(fit, entries={"estimator": estimator})

    def _is_open(self, estimator: Any, name: str) -> bool:
        """Say whether the estimator has a parameter that the user has left to the study."""
        return (
            name in params_of(estimator) and name not in self.grid and name not in self.own_settings
        )

    def _filled_in(self, estimator: Any, job: Job) -> Any:
        offered = {"groups": job.draw.groups_for_users(), "random_state": job.seed}
        if job.draw.unpenalized:
            offered["unpenalized"] = job.draw.unpenalized
        for name, value in offered.items():
            if self._is_open(estimator, name):
                estimator.set_params(**{name: value})
        return estimator

    def open_folds(self, estimator: Any) -> list[str]:
        """Return the name of each ``cv`` that gets the study's folds."""
        inner = [
            k for k, is_open in inner_folds(estimator).items() if is_open and k not in self.grid
        ]
        return ["cv", *inner] if self._is_open(estimator, "cv") else inner

    def _fit(self, template: Any, job: Job, rows: Ints, params: Params) -> Any:
        rows, X, Y = self._training_data(job, rows, takes_missing=isinstance(template, Regressor))
        estimator = template
        if self.tuned:
            estimator = clone(template).set_params(**{k: deepcopy(params[k]) for k in self.tuned})
        names, splits = self.open_folds(estimator), splits_of(job.fold[rows])
        if names and job.draw.validation is not None:
            if isinstance(estimator, Tuned) and not self.tuned:
                return _tuned_on_validation_rows(estimator, job)
            note = "it tunes itself by folds. List its values in params to use validation rows"
            job.notes.append(UserWarning(note))
        if len(splits) <= 1:  # with two folds, that is all that a training fold has
            names = []
        if names:
            estimator.set_params(**dict.fromkeys(names, splits))
        for name in params_of(estimator):
            if (
                name.rpartition("__")[2] == "cv"
                and name not in names
                and splits_rows(estimator, name)
            ):
                job.notes.append(UserWarning(f"its {name} gives other folds than the study's"))
        estimator.fit(X, Y)
        return estimator


class UsersFunction(UsersMethod):
    """``function(X, Y, **params)``, which returns p × q coefficients, or a dict with ``coef``."""

    def fit(self, job: Job) -> Fit:
        def fit(rows: Ints, params: Params) -> Predict:
            return Fit.linear(*self._call(job, rows, params)[:2], {}).predict

        chosen = self._choose(job, fit)
        coefs, intercept, entries = self._call(job, job.dataset.rows, chosen.params)
        numbers = numbers_among(entries)
        ignored = [name for name in entries if name not in numbers and entries[name] is not None]
        if ignored and not job.shows_entries:
            cause = "only single numbers, named by one word, are recorded"
            job.notes.append(UserWarning(f"its {some_of(ignored)} is left out: {cause}"))
        message = _convergence_message(job)
        if not _finite(numbers.pop("converged", 1)):
            message = message or "it returned `converged` as false or missing"
        at_edge = _finite(numbers.pop("at_edge", None))
        found = {name: numbers.pop(name) for name in OWN_COLUMNS if name in numbers}
        details = self._details(job, chosen, found, None)
        if at_edge is not None:
            details["at_edge"] = int(bool(at_edge or details["at_edge"]))
        return replace(
            Fit.linear(coefs, intercept, details, message), reported=numbers, entries=entries
        )

    def _call(self, job: Job, rows: Ints, params: Params) -> tuple[Floats, Floats, Values]:
        """Return the coefficients, the intercept, and whatever else the function returns."""
        rows, X, Y = self._training_data(job, rows, takes_missing=False)
        foldid = np.unique(job.fold[rows], return_inverse=True)[1] + 1
        offered = {"groups": job.draw.groups_for_users(), "foldid": foldid}
        if job.draw.validation is not None and not self.tuned:
            offered["X_validation"], offered["Y_validation"] = deepcopy(job.draw.validation)
        with users_code(job.seed, job.notes):
            function = loaded(self.plugin)
            arguments = _accepted(function, offered) | deepcopy(params)
            result = function(X.copy(), Y.copy(), **arguments)
        coefs, intercept, entries = answer_of(result, self.plugin.name, len(X.T), len(Y.T))
        coefs = without_rounding(coefs, X)
        if intercept is None:
            intercept = np.nanmean(Y - X @ coefs, axis=0)
        return coefs, intercept, entries


def _tuned_on_validation_rows(estimator: Tuned, job: Job) -> Tuned:
    shared = job.dataset
    intercept = bool(estimator.fit_intercept)
    estimator.fit_dataset(Dataset(shared.X, shared.Y, shared.splits, intercept, rows=shared.rows))
    return estimator


def _finite(given: Any) -> float | None:
    value = number(given)
    return value if value is not None and math.isfinite(value) else None


def _accepted(function: Callable[..., Any], offered: Params) -> Params:
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {name: value for name, value in offered.items() if takes_any or name in parameters}


def _convergence_message(job: Job) -> str:
    return next((str(each) for each in job.notes if isinstance(each, ConvergenceWarning)), "")


def users_revision(is_tuned: bool, open_folds: Sequence[str] = ()) -> int:
    """Return the revision of a user's method, given the names of the ``cv`` that the study sets.

    Since 2, CV errors are pooled over cells. Since 3, the parts of an estimator get the study's
    folds, and so does an estimator that the study tunes as well.
    """
    if open_folds and (is_tuned or list(open_folds) != ["cv"]):
        return 3
    return 2 if is_tuned else 1
