"""What all ten estimators share: the final fit, its path, and prediction."""

import warnings
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted, validate_data

from pcsrrr_sim.common.arrays import Floats, factor_names, fix_signs
from pcsrrr_sim.common.messages import option
from pcsrrr_sim.models.adjustment import Adjustment, principal_factors
from pcsrrr_sim.models.checking import (
    check_free_predictors,
    check_index,
    check_magnitudes,
    check_observed,
    checked_data,
    checked_weights,
    dense,
)
from pcsrrr_sim.models.grouping import read_groups, read_penalty_factors, read_unpenalized
from pcsrrr_sim.models.parameters import SettingError, Settings, read_settings
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data.dataset import Dataset, Split
from pcsrrr_sim.solver.path import LambdaPath, Model, lam_max
from pcsrrr_sim.solver.relax import Refit, Refitter
from pcsrrr_sim.solver.warmup import solver_ready


@dataclass(kw_only=True, repr=False, eq=False)
class Regressor(MultiOutputMixin, TransformerMixin, RegressorMixin, BaseEstimator):
    """A linear model with several responses, fitted by the one solver."""

    standardize: bool = False
    scale_y: bool = False
    unpenalized: Any = None
    fit_intercept: bool = True
    relax: bool = False
    tol: float = 1e-3
    max_iter: int = 1000
    impute: str | None = None
    penalty_factor: Any = None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        sample_groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit to X of shape (n, p), and y of shape (n, q) or (n,).

        y may hold NaN, and the loss is then taken over its observed cells. Rows with the same
        label in ``sample_groups`` stay in one fold of any CV. ``sample_weight`` multiplies each
        row's loss and is not normalised, so a weight of 2 is the row given twice.
        """
        x, responses = checked_data(self, X, y)
        weights = checked_weights(sample_weight, X, len(x))
        check_index(X, sample_groups, "sample_groups")
        splits = self._splits(x, responses, sample_groups)
        Y = responses.reshape(len(x), -1)
        self._column_labels = list(X.columns) if isinstance(X, pd.DataFrame) else None
        dataset = Dataset(x, Y, splits, bool(self.fit_intercept), weights=weights)
        self.fit_dataset(dataset)
        self.factor_weights_, self.factor_loadings_ = principal_factors(
            dataset, self.adjustment_, self.C_ @ self.D_.T, self.D_.shape[1], self.scale_y
        )
        if responses.ndim == 1:
            self.coef_: Any = self.coef_[0]
            self.intercept_: Any = self.intercept_[0]
        if self.lam_max_ == 0 and self.penalty_factor is None:
            message = "No predictor varies with any response, so every coefficient is zero."
            warnings.warn(message, stacklevel=2)
        if not self.converged_:
            warnings.warn(convergence_message(self), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Predict from X of shape (m, p)."""
        return np.asarray(self._new_rows(X) @ self.coef_.T + self.intercept_)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the responses' mean R², each over the rows in which it is observed."""
        check_index(X, y, "y")
        predicted = self.predict(X)
        predicted = predicted.reshape(len(predicted), -1)
        Y = np.asarray(dense(y, "y"), float)
        Y = Y[:, None] if Y.ndim == 1 else Y
        if Y.shape != predicted.shape:
            raise ValueError(f"y has the shape {Y.shape}, but the predictions {predicted.shape}.")
        weights = np.ones(len(Y)) if sample_weight is None else np.asarray(sample_weight, float)
        scores = [
            r2_score(Y[seen, k], predicted[seen, k], sample_weight=weights[seen])
            for k, seen in enumerate(~np.isnan(Y.T))
            if np.count_nonzero(weights[seen]) > 1
        ]
        return float(np.mean(scores)) if scores else np.nan

    def transform(self, X: ArrayLike) -> Floats:
        """Return the (m, rank) scores of new rows: ``(X - x_mean_) @ factor_weights_``.

        On the training rows the factors are uncorrelated, with each other and with any unpenalised
        columns, and the largest comes first.
        """
        x = self._new_rows(X)
        return np.asarray(x @ self.factor_weights_ - self.x_mean_ @ self.factor_weights_)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Any:
        """Name the columns of :meth:`transform`."""
        check_is_fitted(self)
        return np.array(factor_names(self.D_.shape[1]), object)

    def path(
        self, X: ArrayLike, y: ArrayLike, lams: ArrayLike, *, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Return the fitted model's (values, q, p) coefficients along ``lams``, with no refit."""
        check_is_fitted(self)
        x, responses = checked_data(self, X, y, reset=False)
        weights = checked_weights(sample_weight, X, len(x))
        values = np.array(lams, float, ndmin=1)
        if values.ndim > 1 or not np.all(np.isfinite(values) & (values >= 0)):
            raise SettingError("lams", "must be a list of numbers that are finite and not negative")
        Y = responses.reshape(len(x), -1)
        partition = self._partition(Dataset(x, Y, (), bool(self.fit_intercept), weights=weights))
        check_observed(partition.dataset)
        order = np.argsort(-values, kind="stable")
        with solver_ready():
            training = partition.dataset.training_data(self._model.coordinates)
            solutions = LambdaPath(training, self._model).extend(values[order].tolist())
            coefs, _ = partition.on_all_columns(training, solutions.coefs[np.argsort(order)])
        if not solutions.converged.all():
            count = np.sum(~solutions.converged)
            message = f"{count} values of the path did not converge. Raise max_iter."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return coefs

    def fit_dataset(self, dataset: Dataset) -> None:
        """Fit to checked data, whose folds and cross-products other estimators may share."""
        check_observed(dataset)
        check_magnitudes(dataset.X, "X")
        check_magnitudes(dataset.Y, "y")
        with solver_ready():
            self._fit(dataset)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.impute is not None
        return tags

    def _new_rows(self, X: ArrayLike) -> Any:
        check_is_fitted(self)
        if self.impute is None:
            return validate_data(self, X, dtype=np.float64, accept_sparse="csr", reset=False)
        options = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
        x = validate_data(self, dense(X, "X"), reset=False, **options)
        return self.adjustment_.filled(x)

    def _splits(self, X: Floats, y: Floats, sample_groups: ArrayLike | None) -> list[Split]:
        return []

    def _select(
        self, dataset: Dataset, settings: Settings, base: Model, refits: list[Refit]
    ) -> tuple[Model, float, Refit | None]:
        """Return the model, λ and refit to fit on all rows. ``base`` has the first candidates."""
        raise NotImplementedError

    def _labels(self) -> list[Any] | None:
        """Return the names of X's columns, which scikit-learn keeps only if they are all text."""
        names = getattr(self, "feature_names_in_", None)
        return getattr(self, "_column_labels", None) if names is None else list(names)

    def _partition(self, whole: Dataset) -> Partition:
        free = read_unpenalized(self.unpenalized, whole.X.shape[1], self._labels())
        return Partition.of(whole, free)

    def _fit(self, whole: Dataset) -> None:
        partition = self._partition(whole)
        dataset, kept, free = partition
        p, q, params = len(kept), dataset.Y.shape[1], self.get_params(deep=False)
        settings = read_settings(params, p, q)
        groups = read_groups(params.get("groups"), whole.X.shape[1], self._labels(), kept)
        factors = read_penalty_factors(self.penalty_factor, whole.X.shape[1], self._labels(), kept)
        base = _first_model(settings, p, q, groups=groups, penalty_factor=factors)
        refits = _refits(settings)
        model, lam, refit = self._select(dataset, settings, base, refits)

        training = dataset.training_data(model.coordinates)
        solution = LambdaPath(training, model).extend([lam])
        coefs, converged = solution.coefs[0], bool(solution.converged[0])
        if not converged and factors is not None and model.rank < q:
            check_free_predictors(dataset, factors.count(0.0))
        if refit is not None:
            selected = np.flatnonzero(coefs.any(axis=0))
            (coefs[:, selected],), refitted = Refitter(training, model, [refit]).refit(selected)
            converged &= refitted
        self.coef_, self.intercept_ = partition.on_all_columns(training, coefs)
        rank = min(model.rank, p) if "rank" in params else q
        self.D_ = np.eye(q) if rank == q else _loadings(training.to_responses(coefs), rank)
        self.C_ = self.coef_.T @ self.D_
        self.C_[free] = 0.0
        self.adjustment_ = Adjustment.of(whole.X, partition, training)
        self.x_mean_ = self.adjustment_.means
        self.lam_max_ = lam_max(training, model)
        self.kkt_violation_ = float(model.tol * solution.violations[0] / solution.thresholds[0])
        self.n_iter_ = max(int(solution.steps[0]), 1)
        self.converged_: bool = converged and not getattr(self, "n_unconverged_", 0)
        self._model = model


def convergence_message(estimator: Regressor) -> str:
    """Say which part of a fit did not converge."""
    causes = []
    count = getattr(estimator, "n_unconverged_", 0)
    if count:
        causes.append(f"{count} fits to CV folds did not converge, so the choice may be wrong")
    if not causes or not estimator.kkt_violation_ <= estimator.tol:
        causes.append(
            f"the fit did not converge: its KKT violation is {estimator.kkt_violation_:.2g}"
        )
    scaling = "" if estimator.standardize else f", or use {option('standardize', True)}"
    advice = f"Raise {option('max_iter')}{scaling}."
    return f"With a tolerance of {estimator.tol:g}, {'; '.join(causes)}. {advice}"


def _first_model(settings: Settings, p: int, q: int, **of_columns: Any) -> Model:
    """Return the model that has the first candidate of each parameter."""
    values = settings.fixed | {name: grid[0] for name, grid in settings.grids.items()}
    values |= of_columns | {"rank": solvers_rank(values["rank"], p, q)}
    return Model(**{each.name: values[each.name] for each in fields(Model)})


def solvers_rank(rank: int, p: int, q: int) -> int:
    """Return the rank that the solver is given. At full rank that is q, for which D = I."""
    return q if rank == min(p, q) else rank


def _refits(settings: Settings) -> list[Refit]:
    grids = [settings.grids[f"relax_{name}"] for name in Refit._fields]
    return [Refit(*values) for values in product(*grids)] if settings.fixed["relax"] else []


def _loadings(coefs: Floats, rank: int) -> Floats:
    """Return D. Of its rotations, take the one that orders the factors by size."""
    return fix_signs(np.linalg.svd(coefs, full_matrices=False)[0][:, :rank])
