"""The three kinds of method: built in, the mean alone, and a user's estimator."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.solver.dataset import Dataset
from pcsrrr_sim.study.designs.paper import Members
from pcsrrr_sim.study.plugins import Plugin, users_code
from pcsrrr_sim.study.records import Record


@dataclass(frozen=True)
class Fit:
    predict: Callable[[Floats], Floats]
    coefs: Floats | None  # (p, q); None if the method does not give them
    details: Record  # columns of replicates.csv
    complaint: str = ""  # why it did not converge


class Method(Protocol):
    @property
    def settings(self) -> dict[str, Any]:
        """Everything that decides its results, as plain values."""

    def fit(self, dataset: Dataset, groups: Members | None, seed: int) -> Fit: ...


@dataclass(frozen=True)
class BuiltIn:
    model: str
    params: dict[str, Any]  # complete, with sorted lists
    grouping: str = "given"

    @property
    def settings(self) -> dict[str, Any]:
        grouping = {"groups": self.grouping} if self.model == "pcsrrr" else {}
        return {"model": self.model, **self.params, **grouping}

    def fit(self, dataset: Dataset, groups: Members | None, seed: int) -> Fit:
        estimator = BY_NAME[self.model](**self.params)
        if self.model == "pcsrrr" and groups and self.grouping != "none":
            estimator.set_params(groups=groups if self.grouping == "given" else _disjoint(groups))
        estimator.fit_dataset(dataset)
        chosen = {name: getattr(estimator, f"{name}_", None) for name in ("theta", "alpha")}
        refit = {
            name: getattr(estimator, f"{name}_", None) for name in ("relax_theta", "relax_ridge")
        }
        details = chosen | {
            "lam": estimator.lam_,
            "rank": estimator.rank_,
            "kkt": estimator.kkt_violation_,
            "edge": " ".join(estimator.edges_),
            "tuned": _as_text({name: value for name, value in refit.items() if value is not None}),
        }
        complaint = "" if estimator.converged_ else convergence_message(estimator)
        return _linear(estimator.coef_.T, estimator.intercept_, details, complaint)


@dataclass(frozen=True)
class MeanOnly:
    @property
    def settings(self) -> dict[str, Any]:
        return {"model": "mean"}

    def fit(self, dataset: Dataset, groups: Members | None, seed: int) -> Fit:
        coefs = np.zeros((dataset.X.shape[1], dataset.Y.shape[1]))
        return _linear(coefs, dataset.Y.mean(axis=0), {})


@dataclass(frozen=True)
class UsersEstimator:
    plugin: Plugin
    grid: dict[str, list[Any]]  # sorted candidates; one for a fixed parameter
    fingerprint: str

    @property
    def settings(self) -> dict[str, Any]:
        name = f"{self.plugin.module}:{self.plugin.name}"
        return {"estimator": name, "params": self.grid, "source": self.fingerprint}

    @property
    def tuned(self) -> dict[str, list[Any]]:
        return {name: values for name, values in self.grid.items() if len(values) > 1}

    def build(self) -> Any:
        """Construct the estimator with the first candidate of each parameter."""
        first = {name: values[0] for name, values in self.grid.items()}
        nested = {name: first.pop(name) for name in list(first) if "__" in name}
        estimator = self.plugin.load()(**first)
        return estimator.set_params(**nested) if nested else estimator

    def fit(self, dataset: Dataset, groups: Members | None, seed: int) -> Fit:
        X, Y = dataset.X.copy(), dataset.Y.copy()  # other methods need them unchanged
        tuned = self.tuned
        chosen: dict[str, Any] = {}
        with users_code(seed), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            estimator = self.build()
            offered = {"groups": _labels_or_members(groups, X.shape[1]), "random_state": seed}
            offered |= {} if tuned else {"cv": dataset.splits}  # it may tune itself
            accepted = set(estimator.get_params() if hasattr(estimator, "get_params") else ())
            for name in offered.keys() & accepted - self.grid.keys():
                estimator.set_params(**{name: offered[name]})
            if tuned:
                search = GridSearchCV(estimator, tuned, cv=dataset.splits, error_score="raise")
                search.set_params(scoring="neg_mean_squared_error").fit(X, Y)
                estimator, chosen = search.best_estimator_, search.best_params_
            else:
                estimator.fit(X, Y)

        def predict(rows: Floats) -> Floats:
            with users_code(seed):
                return np.reshape(estimator.predict(rows.copy()), (len(rows), Y.shape[1]))

        complaints = [str(w.message) for w in caught if issubclass(w.category, ConvergenceWarning)]
        if not getattr(estimator, "converged_", True):
            complaints.append("its converged_ attribute is false")
        details = {"tuned": _as_text(chosen), "edge": " ".join(_edges(chosen, tuned))}
        return Fit(
            predict, _true_coefs(estimator, predict, dataset), details, "".join(complaints[:1])
        )


def _linear(coefs: Floats, intercept: Floats, details: Record, complaint: str = "") -> Fit:
    return Fit(lambda rows: rows @ coefs + intercept, coefs, details, complaint)


def _disjoint(groups: Members) -> Members:
    """Keep each predictor in the last group that has it."""
    owner = {column: name for name, columns in groups.items() for column in columns}
    return {name: [j for j in columns if owner[j] == name] for name, columns in groups.items()}


def _labels_or_members(groups: Members | None, p: int) -> Any:
    """Give a label for each column wherever that can say it all."""
    if groups is None or sorted(j for columns in groups.values() for j in columns) != [*range(p)]:
        return groups
    labels = np.empty(p, dtype=int)
    for k, columns in enumerate(groups.values()):
        labels[columns] = k
    return labels


def _true_coefs(
    estimator: Any, predict: Callable[[Floats], Floats], data: Dataset
) -> Floats | None:
    """Return ``coef_`` as (p, q), if it is what predicts: it may be on another scale."""
    p, q = data.X.shape[1], data.Y.shape[1]
    given = np.asarray(getattr(estimator, "coef_", ()), dtype=float)
    if given.size != p * q:
        return None
    predicted = predict(data.X)
    for coefs in (given.reshape(q, p).T, given.reshape(p, q)):
        if np.ptp(predicted - data.X @ coefs, axis=0).max() <= 1e-5 * np.ptp(data.Y):
            return coefs
    return None


def _edges(chosen: dict[str, Any], grids: dict[str, list[Any]]) -> list[str]:
    numeric = [name for name, grid in grids.items() if {*map(type, grid)} <= {int, float}]
    ends = (("min", 0), ("max", -1))
    return [
        f"{name}_{end}" for name in numeric for end, at in ends if chosen[name] == grids[name][at]
    ]


def _as_text(chosen: dict[str, Any]) -> str:
    return " ".join(f"{k}={json.dumps(v, separators=(',', ':'))}" for k, v in chosen.items())
