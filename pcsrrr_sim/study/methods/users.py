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
from sklearn.model_selection import GridSearchCV, ParameterGrid

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.study.methods.fit import Fit, Job, tuned_text
from pcsrrr_sim.study.methods.linear import linear_form
from pcsrrr_sim.study.plugins.calling import users_code
from pcsrrr_sim.study.plugins.finding import Plugin
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import Record


@dataclass(frozen=True)
class UsersMethod:
    plugin: Plugin | RPlugin
    grid: dict[str, list[Any]]  # sorted candidates; one for a fixed parameter
    fingerprint: str
    revision: int = 1

    @property
    def settings(self) -> dict[str, Any]:
        name = f"{self.plugin.module}:{self.plugin.name}"
        return {"estimator": name, "params": self.grid, "source": self.fingerprint}

    @property
    def tuned(self) -> dict[str, list[Any]]:
        return {name: values for name, values in self.grid.items() if len(values) > 1}

    def prepare(self) -> None:
        with users_code(0):
            self.plugin.load()

    def fit(self, job: Job) -> Fit:
        raise NotImplementedError

    def _details(self, chosen: dict[str, Any]) -> Record:
        numeric = [name for name, grid in self.tuned.items() if {*map(type, grid)} <= {int, float}]
        ends = [(name, end, at) for name in numeric for end, at in (("min", 0), ("max", -1))]
        edges = [f"{name}_{end}" for name, end, at in ends if chosen[name] == self.grid[name][at]]
        return {"tuned": tuned_text({k: chosen[k] for k in self.tuned}), "edge": " ".join(edges)}


class UsersEstimator(UsersMethod):
    """A class, a function that makes an estimator, or an estimator to copy."""

    def build(self) -> Any:
        """Construct the estimator with the first candidate of each parameter."""
        first = {name: deepcopy(values[0]) for name, values in self.grid.items()}
        if not callable(made := self.plugin.load()):
            return clone(made).set_params(**first)
        nested = {name: first.pop(name) for name in list(first) if "__" in name}
        estimator: Any = made(**first)
        return estimator.set_params(**nested) if nested else estimator

    def fit(self, job: Job) -> Fit:
        dataset, tuned = job.dataset, self.tuned
        X, Y = dataset.X.copy(), dataset.Y.copy()  # other methods need them unchanged
        chosen: dict[str, Any] = {}
        with users_code(job.seed, job.notes):
            estimator = self.build()
            offered = {"groups": job.draw.groups_for_users(), "random_state": job.seed}
            offered |= {} if tuned else {"cv": deepcopy(dataset.splits)}  # it may tune itself
            offered |= {"unpenalized": job.draw.unpenalized} if job.draw.unpenalized else {}
            accepted = set(estimator.get_params() if hasattr(estimator, "get_params") else ())
            for name in offered.keys() & accepted - self.grid.keys():
                estimator.set_params(**{name: offered[name]})
            if tuned:
                search = GridSearchCV(estimator, tuned, cv=dataset.splits, error_score="raise")
                search.set_params(scoring="neg_mean_squared_error").fit(X, Y)
                estimator, chosen = search.best_estimator_, search.best_params_
            else:
                estimator.fit(X, Y)
            shown, rank = getattr(estimator, "coef_", None), getattr(estimator, "rank_", None)

        def predict(rows: Floats) -> Floats:
            with users_code(job.seed, job.notes):
                predicted = np.asarray(estimator.predict(rows.copy()), float)
            return _shaped(predicted, (len(rows), Y.shape[1]), "predict")

        details = self._details(chosen) | {
            "rank": int(rank) if isinstance(rank, Integral) else None
        }
        converged = np.all(getattr(estimator, "converged_", True))
        complaint = _complaint(job) or "its converged_ attribute is false" * (not converged)
        if form := linear_form(predict, dataset.X, dataset.Y, shown):
            return Fit.linear(*form, details, complaint)
        return Fit(predict, None, None, details, complaint)


class UsersFunction(UsersMethod):
    """``function(X, Y, **params)``, which returns p × q coefficients."""

    def fit(self, job: Job) -> Fit:
        X, Y, candidates = job.dataset.X, job.dataset.Y, list(ParameterGrid(self.grid))

        def error(params: dict[str, Any], train: Ints, test: Ints) -> float:
            coefs, intercept = self._call(job, train, params)
            return float(np.mean(np.square(X[test] @ coefs + intercept - Y[test])))

        def cv_error(params: dict[str, Any]) -> float:
            return sum(error(params, *split) for split in job.dataset.splits)

        chosen = min(candidates, key=cv_error) if self.tuned else candidates[0]
        form = self._call(job, np.arange(len(X)), chosen)
        return Fit.linear(*form, self._details(chosen), _complaint(job))

    def _call(self, job: Job, rows: Ints, params: dict[str, Any]) -> tuple[Floats, Floats]:
        X, Y = job.dataset.X[rows], job.dataset.Y[rows]
        foldid = np.unique(job.fold[rows], return_inverse=True)[1] + 1
        offered = {"groups": job.draw.groups_for_users(), "foldid": foldid}
        with users_code(job.seed, job.notes):
            function = self.plugin.load()
            arguments = _accepted(function, offered) | deepcopy(params)
            answer = np.asarray(function(X.copy(), Y.copy(), **arguments), float)
        coefs = _shaped(answer, (X.shape[1], Y.shape[1]), self.plugin.name)
        if not np.isfinite(coefs).all():
            raise ValueError("the coefficients are not finite")
        return coefs, Y.mean(axis=0) - X.mean(axis=0) @ coefs


def _accepted(function: Callable[..., Any], offered: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {name: value for name, value in offered.items() if takes_any or name in parameters}


def _shaped(values: Floats, shape: tuple[int, int], source: str) -> Floats:
    """Never reshape a matrix, which would scramble one that was returned transposed."""
    if values.shape != shape and not (values.ndim == 1 and values.size == np.prod(shape)):
        found = " × ".join(map(str, values.shape)) or "one number"
        raise ValueError(f"{source} returned {found}, where {shape[0]} × {shape[1]} is needed")
    return values.reshape(shape)


def _complaint(job: Job) -> str:
    return next((str(each) for each in job.notes if isinstance(each, ConvergenceWarning)), "")
