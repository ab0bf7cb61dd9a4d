"""The five methods, tuned by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.base import Regressor
from pcsrrr_sim.models.settings import SettingError, Settings
from pcsrrr_sim.solver.cv import Choice, Curve, choose, cross_validate
from pcsrrr_sim.solver.path import Model, lam_grid
from pcsrrr_sim.solver.relax import Refit
from pcsrrr_sim.solver.sample import Dataset, Split

Numbers = float | Sequence[float]
Ranks = int | Sequence[int] | str | None

THETAS = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
ALPHAS = (0.01, 0.05, 0.2, 0.5, 0.8, 1.0)
REFIT_WEIGHTS = (0.0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.016, 0.04, 0.1, 0.3, 1.0)


@dataclass(kw_only=True, repr=False, eq=False)
class Tuned(Regressor):
    lams: Any = field(default=None, kw_only=False)
    n_lams: int = 36
    lam_min_ratio: float = 1e-5
    early_stop: bool = True
    cv: Any = 5
    rule: str = "min"

    def _splits(self, X: Floats, y: Floats) -> list[Split]:
        rows = np.arange(len(X))
        splits = [(rows[train], rows[test]) for train, test in check_cv(self.cv).split(X, y)]
        if not splits or not all(len(train) and len(test) for train, test in splits):
            raise SettingError("cv", "must give splits that have training and held-out rows")
        return splits

    def _select(
        self, dataset: Dataset, settings: Settings, models: list[Model], refits: list[Refit]
    ) -> tuple[Model, float, Refit | None]:
        sample = dataset.samples(settings.standardize, models[0].groups)[0]
        grids = {
            model: np.array(settings.lams)
            if settings.lams
            else lam_grid(sample, model.alpha, settings.n_lams, settings.lam_min_ratio)
            for model in models
        }
        early_stop = settings.early_stop and settings.lams is None
        curves = list(cross_validate(dataset, list(grids.items()), refits, early_stop))
        curve, position = choice = choose(curves, settings.rule)

        chosen = _values(curve, settings)
        for name, value in chosen.items():
            if hasattr(self, name) or name == "rank":
                setattr(self, f"{name}_", value)
        self.lam_ = float(curve.lams[position])
        self.lams_, self.mse_path_ = curve.lams, curve.errors
        self.cv_error_, self.cv_se_ = curve.mean, curve.standard_error
        self.cv_results_ = _tabulate(curves, settings)
        self.edges_ = _edges(choice, len(grids[curve.model]), settings, min(sample.cross.shape))
        distinct = curves[:: max(len(refits), 1)]  # refits share their path
        self.n_unconverged_ = sum(int(np.sum(~each.converged)) for each in distinct)
        return curve.model, self.lam_, curve.refit


def _values(curve: Curve, settings: Settings) -> dict[str, Any]:
    model, refit = curve.model, curve.refit
    return {
        "rank": min(model.rank, settings.ranks[-1]),
        "alpha": model.alpha,
        "theta": model.theta,
        "relax_theta": None if refit is None else refit.theta,
        "relax_ridge": None if refit is None else refit.ridge,
    }


def _tabulate(curves: list[Curve], settings: Settings) -> dict[str, Any]:
    """Return a column for each quantity, with a row for each point that was evaluated."""
    values, lengths = [_values(c, settings) for c in curves], [len(c.lams) for c in curves]
    return {
        **{
            name: np.repeat([each[name] for each in values], lengths)
            for name, value in values[0].items()
            if value is not None
        },
        "lam": np.concatenate([curve.lams for curve in curves]),
        "cv_error": np.concatenate([curve.mean for curve in curves]),
        "cv_se": np.concatenate([curve.standard_error for curve in curves]),
        "converged": np.concatenate([curve.converged.all(axis=1) for curve in curves]),
    }


def _edges(choice: Choice, n_lams: int, settings: Settings, full_rank: int) -> tuple[str, ...]:
    """Name the grids whose end was chosen, unless nothing lies beyond that end."""
    curve, position = choice
    edges = []
    if n_lams > 1 and position == 0:
        edges.append("lam_max")
    if n_lams > 1 and position == n_lams - 1 and curve.lams[position] > 0:
        edges.append("lam_min")
    grids = {
        "rank": (settings.ranks, (1, full_rank)),
        "alpha": (settings.alphas, (0, 1)),
        "theta": (settings.thetas, (0,)),
        "relax_theta": (settings.relax_thetas, (0,)),
        "relax_ridge": (settings.relax_ridges, (0,)),
    }
    for name, value in _values(curve, settings).items():
        grid, bounds = grids[name]
        if len(grid) > 1 and value in (grid[0], grid[-1]) and value not in bounds:
            edges.append(f"{name}_min" if value == grid[0] else f"{name}_max")
    return tuple(edges)


@dataclass(kw_only=True, repr=False, eq=False)
class PCSRRRCV(Tuned):
    """:class:`PCSRRR`, with lam and every parameter given as a list tuned by CV.

    Centring, scaling and the penalty come from each training fold alone, and a fold's
    lam is scaled by its share of the rows. The choice is then fitted to all rows.

    Parameters
    ----------
    lams : array-like, optional
        A grid, which is computed whole. By default ``n_lams`` log-spaced values, from
        ``lam_max_`` down to ``lam_min_ratio`` times it.
    n_lams : int, default=36
    lam_min_ratio : float, default=1e-5
    early_stop : bool, default=True
        Leave the automatic grid once the CV error has clearly turned up.
    cv : int, splitter or iterable of splits, default=5
        As in scikit-learn: a number gives consecutive folds, with no shuffling.
    rule : {"min", "1se"}, default="min"
        The lowest error, or the simplest model within one standard error of it.
    theta, relax_theta : float or list of float
    rank : int, list of int or "cv", optional

    :class:`PCSRRR` describes the other parameters and attributes.

    Attributes
    ----------
    lam_, theta_, rank_, relax_theta_
        The chosen values.
    lams_, cv_error_, cv_se_ : ndarray of shape (values,)
        The CV curve through the chosen model.
    mse_path_ : ndarray of shape (values, folds)
    cv_results_ : dict of ndarray
        Every point that was evaluated, ready for ``pandas.DataFrame``.
    edges_ : tuple of str
        Grid ends that were chosen, such as ``"theta_max"``.
    n_unconverged_ : int
        Fits to folds that did not converge. ``converged_`` requires that there are none.
    """

    theta: Numbers = THETAS
    rank: Ranks = None
    groups: Any = None
    null_space: str = "free"
    relax_theta: Numbers = REFIT_WEIGHTS


@dataclass(kw_only=True, repr=False, eq=False)
class SRRRCV(Tuned):
    """:class:`SRRR`, tuned as :class:`PCSRRRCV` describes."""

    rank: Ranks = None


@dataclass(kw_only=True, repr=False, eq=False)
class ERRRCV(Tuned):
    """:class:`ERRR`, tuned as :class:`PCSRRRCV` describes. Adds ``alpha_`` and ``relax_ridge_``."""

    alpha: Numbers = ALPHAS
    rank: Ranks = None
    relax_ridge: Numbers = REFIT_WEIGHTS


@dataclass(kw_only=True, repr=False, eq=False)
class MLassoCV(Tuned):
    """:class:`MLasso`, tuned as :class:`PCSRRRCV` describes."""


@dataclass(kw_only=True, repr=False, eq=False)
class MElasticCV(Tuned):
    """:class:`MElastic`, tuned as :class:`ERRRCV` describes."""

    alpha: Numbers = ALPHAS
    relax_ridge: Numbers = REFIT_WEIGHTS


BY_NAME: dict[str, type[Tuned]] = {
    "pcsrrr": PCSRRRCV,
    "srrr": SRRRCV,
    "errr": ERRRCV,
    "mlasso": MLassoCV,
    "melastic": MElasticCV,
}
