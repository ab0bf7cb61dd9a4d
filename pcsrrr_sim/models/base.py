"""What all ten estimators share: checking data, the final fit, and prediction."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

from pcsrrr_sim.arrays import Floats, Ints, fix_signs
from pcsrrr_sim.models.grouping import read_groups
from pcsrrr_sim.models.settings import Settings, read_settings
from pcsrrr_sim.solver.path import Model, Path
from pcsrrr_sim.solver.relax import Refit, Refitter
from pcsrrr_sim.solver.sample import Dataset, Split
from pcsrrr_sim.solver.warmup import ensure_compiled

MAGNITUDES = (1e-30, 1e30)  # sixth powers of the data must stay within floating point


@dataclass(kw_only=True, repr=False, eq=False)
class Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A linear model with several responses, fitted by the one solver."""

    standardize: bool = False
    fit_intercept: bool = True
    relax: bool = False
    tol: float = 1e-3
    max_iter: int = 1000

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to X of shape (n, p), and y of shape (n, q) or (n,)."""
        x, responses = validate_data(
            self, X, y, dtype=np.float64, order="C", multi_output=True, y_numeric=True
        )
        Y = np.ascontiguousarray(responses, dtype=np.float64).reshape(len(x), -1)
        fit_dataset(self, Dataset(x, Y, self._splits(x, responses), bool(self.fit_intercept)))
        if responses.ndim == 1:
            self.coef_: Any = self.coef_[0]
            self.intercept_: Any = self.intercept_[0]
        if self.lam_max_ == 0:
            message = "No predictor varies with any response, so every coefficient is zero."
            warnings.warn(message, stacklevel=2)
        if not self.converged_:
            warnings.warn(convergence_message(self), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Predict from X of shape (m, p)."""
        check_is_fitted(self)
        x = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(x @ self.coef_.T + self.intercept_)

    def _splits(self, X: Floats, y: Floats) -> list[Split]:
        return []

    def _select(
        self, dataset: Dataset, settings: Settings, models: list[Model], refits: list[Refit]
    ) -> tuple[Model, float, Refit | None]:
        """Return the model, λ and refit to fit on all rows."""
        raise NotImplementedError

    def _fit(self, dataset: Dataset) -> None:
        p, q = dataset.X.shape[1], dataset.Y.shape[1]
        params = self.get_params(deep=False)
        settings = read_settings(params, p, q)
        groups = read_groups(params.get("groups"), p, getattr(self, "feature_names_in_", None))
        fixed = (settings.null_space, settings.standardize, settings.tol, settings.max_iter)
        models = [
            Model(groups, q if rank == min(p, q) else rank, alpha, theta, *fixed)
            for rank in settings.ranks
            for alpha in settings.alphas[::-1]
            for theta in settings.thetas
        ]
        refits = [Refit(t, r) for t in settings.relax_thetas for r in settings.relax_ridges]
        model, lam, refit = self._select(dataset, settings, models, refits * settings.relax)

        sample = dataset.samples(model.standardize, groups)[0]
        solution = Path(sample, model).extend(np.array([lam]))
        coefs, converged = solution.coefs[0], bool(solution.converged[0])
        if refit is not None:
            (coefs,), refit_converged = Refitter(sample, model, [refit]).refit(coefs, model.rank)
            converged &= refit_converged
        self.coef_ = sample.to_data_scale(coefs)
        self.intercept_ = sample.moments.y_mean - self.coef_ @ sample.moments.x_mean
        rank = min(model.rank, p) if "rank" in params else q
        self.D_ = np.eye(q) if rank == q else _loadings(coefs, rank)
        self.C_ = self.coef_.T @ self.D_
        self.lam_max_: float = (
            sample.l1_max / model.alpha if model.alpha else sample.l1_max and np.inf
        )
        self.kkt_violation_ = float(solution.violations[0])
        self.n_iter_ = max(int(solution.steps[0]), 1)
        self.converged_: bool = converged and not getattr(self, "n_unconverged_", 0)
        self._model = model


def fit_dataset(estimator: Regressor, dataset: Dataset) -> None:
    """Fit to finite data whose folds and cross-products other estimators may share."""
    _check_magnitudes(dataset.X, "X")
    _check_magnitudes(dataset.Y, "y")
    ensure_compiled()
    with _threadpools().limit(limits=1):  # the products are too small to gain from threads
        estimator._fit(dataset)


def coefficient_path(estimator: Regressor, X: Floats, Y: Floats, lams: Floats) -> Floats:
    """Return a fitted estimator's (values, q, p) coefficients along λ, before any refit."""
    model = estimator._model
    dataset = Dataset(X, Y, (), estimator.fit_intercept)
    sample = dataset.samples(model.standardize, model.groups)[0]
    return sample.to_data_scale(Path(sample, model).extend(lams).coefs)


def convergence_message(estimator: Regressor) -> str:
    """Say which part of a fit did not converge."""
    causes = []
    if count := getattr(estimator, "n_unconverged_", 0):
        causes.append(f"{count} fits to CV folds did not converge, so the choice may be wrong")
    if not causes or not estimator.kkt_violation_ <= estimator.tol:
        causes.append(
            f"the fit did not converge: its KKT violation is {estimator.kkt_violation_:.2g}"
        )
    return f"With tol={estimator.tol:g}, {'; '.join(causes)}. Raise max_iter, or standardize X."


def extreme_columns(matrix: Floats) -> Ints:
    """Return the columns whose values are too large or too small to compute with."""
    sizes = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return np.flatnonzero((sizes != 0) & ~((sizes >= MAGNITUDES[0]) & (sizes <= MAGNITUDES[1])))


def _loadings(coefs: Floats, rank: int) -> Floats:
    """D is unique only up to a rotation: take the one that orders the factors by size."""
    return fix_signs(np.linalg.svd(coefs, full_matrices=False)[0][:, :rank])


def _check_magnitudes(matrix: Floats, name: str) -> None:
    for j in extreme_columns(matrix):
        raise ValueError(
            f"Column {j + 1} of {name} has values of size {abs(matrix[:, j]).max():.1e}. "
            f"Rescale it to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()
