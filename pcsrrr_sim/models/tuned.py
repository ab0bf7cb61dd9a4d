"""The five methods, tuned by cross-validation."""

import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar

import numpy as np
from joblib import cpu_count
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import note, options
from pcsrrr_sim.common.writing import say
from pcsrrr_sim.models.base import Regressor, solvers_rank
from pcsrrr_sim.models.checking import read_splits
from pcsrrr_sim.models.parameters import (
    PARAMETERS,
    TUNABLE,
    WEIGHT,
    Domain,
    SettingError,
    Settings,
    edge_of,
    is_shown,
)
from pcsrrr_sim.solver.data.dataset import Dataset, Split
from pcsrrr_sim.solver.path import Model, lam_grid
from pcsrrr_sim.solver.relax import Refit
from pcsrrr_sim.solver.tuning.folds import Choice, Curve, Folds, Rule, choose
from pcsrrr_sim.solver.tuning.search import Search, Watcher

SECONDS_BETWEEN_LINES = 2
LONG = 60  # seconds, after which a search says how it could be shortened
Numbers = float | Sequence[float]
Ranks = int | Sequence[int] | str | None

THETAS = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
ALPHAS = (0.01, 0.05, 0.2, 0.5, 0.8, 1.0)
REFIT_WEIGHTS = (0.0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.016, 0.04, 0.1, 0.3, 1.0)


def values_of(curve: Curve, settings: Settings) -> dict[str, Any]:
    """Return a curve's value for each name in ``TUNABLE``; None for a refit that is not made."""
    values = {
        name: getattr(curve.refit, name.removeprefix("relax_"), None)
        if name.startswith("relax_")
        else getattr(curve.model, name)
        for name in TUNABLE
    }
    return values | {"rank": min(curve.model.rank, settings.grids["rank"][-1])}


def tabulate(curves: list[Curve], settings: Settings) -> dict[str, Any]:
    """Return a column for each quantity, with a row for each point that was evaluated."""
    values, lengths = [values_of(c, settings) for c in curves], [len(c.lams) for c in curves]
    return {
        **{
            name: np.repeat([each[name] for each in values], lengths)
            for name, value in values[0].items()
            if value is not None and is_shown(name, settings.grids[name])
        },
        "lam": np.concatenate([curve.lams for curve in curves]),
        "cv_error": np.concatenate([curve.mean for curve in curves]),
        "cv_se": np.concatenate([curve.standard_error for curve in curves]),
        "converged": np.concatenate([curve.converged.all(axis=1) for curve in curves]),
    }


def edges(choice: Choice, lams: Floats, settings: Settings, full_rank: int) -> tuple[str, ...]:
    """Name the grids whose end was chosen, unless nothing lies beyond that end."""
    curve, position = choice
    found = [edge_of("lam", curve.lams[position], lams.tolist(), WEIGHT.ends)]
    for name, value in values_of(curve, settings).items():
        ends = (1, full_rank) if name == "rank" else PARAMETERS[name].domain.ends
        if value is not None:
            found.append(edge_of(name, value, settings.grids[name], ends))
    return tuple(filter(None, found))


@contextmanager
def watching(axes: Mapping[str, Sequence[Any]], verbose: bool) -> Iterator[Watcher | None]:
    """Report each model that is tried: on one line of a terminal, or else every few seconds."""
    tried: list[float] = []
    is_live, last_line, long_from = sys.stderr.isatty(), -np.inf, time.monotonic() + LONG

    def report(model: Model, error: float) -> None:
        nonlocal last_line, long_from
        tried.append(error)
        now = time.monotonic()
        if now > long_from:
            _tell_of_long_search(axes)
            long_from = np.inf
        where = "".join(f", {n} {getattr(model, n):g}" for n, grid in axes.items() if len(grid) > 1)
        line = f"Model {len(tried)}{where}: CV error {error:.4g}, best {min(tried):.4g}"
        if is_live:
            say(f"\r\x1b[K{line[:79]}", sys.stderr)
        elif now > last_line + SECONDS_BETWEEN_LINES:
            say(f"{line}\n", sys.stderr)
            last_line = now

    try:
        yield report if verbose else None
    finally:
        if is_live and tried:
            say("\r\x1b[K", sys.stderr)


def _tell_of_long_search(axes: Mapping[str, Sequence[Any]]) -> None:
    tuned = {name: values for name, values in axes.items() if len(values) > 1}
    if tuned:
        fixed = {name: min(2, max(v)) if name == "rank" else v[0] for name, v in tuned.items()}
        note(
            "Tuning has taken over a minute so far. Each setting that you fix shortens it, as in "
            f"{options(fixed)}."
        )


@dataclass(kw_only=True, repr=False, eq=False)
class Tuned(Regressor):
    """The base of the estimators that choose their penalty by cross-validation."""

    description: ClassVar[str]  # of the method, for a page

    lams: Any = field(default=None, kw_only=False)
    n_lams: int = 36
    lam_min_ratio: float = 1e-5
    early_stop: bool = True
    cv: Any = 5
    rule: Rule = "min"
    n_jobs: int | None = None
    verbose: bool = False

    def _splits(self, X: Floats, y: Floats, sample_groups: ArrayLike | None) -> list[Split]:
        return read_splits(self.cv, X, y, sample_groups)

    def _select(
        self, dataset: Dataset, settings: Settings, base: Model, refits: list[Refit]
    ) -> tuple[Model, float, Refit | None]:
        if not dataset.splits:
            raise SettingError("cv", "gives no held-out row that has a response and a weight")
        jobs = _count_threads(self.n_jobs)
        curves = _cross_validate(dataset, settings, base, refits, jobs, bool(self.verbose))
        curve, position = choice = choose(curves, self.rule)
        for name, value in values_of(curve, settings).items():
            if hasattr(self, name) or name == "rank":
                setattr(self, f"{name}_", value)
        self.lam_ = float(curve.lams[position])
        self.lams_, self.mse_path_ = curve.lams, curve.errors
        self.cv_error_, self.cv_se_ = curve.mean, curve.standard_error
        self.cv_results_ = tabulate(curves, settings)
        lams = _grid(dataset, settings, curve.model)
        self.edges_ = edges(choice, lams, settings, min(dataset.X.shape[1], dataset.Y.shape[1]))
        distinct = curves[:: max(len(refits), 1)]  # refits share their path
        self.n_unconverged_ = sum(int(np.sum(~each.converged)) for each in distinct)
        return curve.model, self.lam_, curve.refit

    def chosen(self) -> dict[str, Any]:
        """Return the values that CV chose, of the parameters that this method has."""
        check_is_fitted(self)
        values = {name: getattr(self, f"{name}_", None) for name in ("lam", *TUNABLE)}
        return {
            k: v for k, v in values.items() if v is not None and is_shown(k, getattr(self, k, v))
        }

    def settings(self) -> dict[str, Any]:
        """Return the chosen values but for λ, as parameters that fix them."""
        return {k: v for k, v in self.chosen().items() if k != "lam" and hasattr(self, k)}


def _cross_validate(
    dataset: Dataset, settings: Settings, base: Model, refits: list[Refit], jobs: int, verbose: bool
) -> list[Curve]:
    axes = _axes(settings, dataset.X.shape[1], dataset.Y.shape[1])
    dataset.training_data(
        base.coordinates
    )  # the folds derive from it, so make it before their threads do
    with ThreadPoolExecutor(jobs) as pool, watching(axes, verbose) as watcher:
        folds = Folds(dataset, refits, pool.map if jobs > 1 else map)
        search = Search(folds, base, axes, partial(_grid, dataset, settings), watcher)
        # The search judges by the spread over folds, which a single split does not have.
        if settings.fixed["early_stop"] and settings.lams is None and folds.count > 1:
            return search.search(settings.fixed["rule"])
        return search.whole_grid()


def _axes(settings: Settings, p: int, q: int) -> dict[str, Sequence[Any]]:
    """Return the candidates of each tunable field of ``Model``, in the order of the search."""
    names = {each.name for each in fields(Model)}
    axes: dict[str, Sequence[Any]] = {k: v for k, v in settings.grids.items() if k in names}
    axes["rank"] = [solvers_rank(rank, p, q) for rank in axes["rank"]]
    axes["alpha"] = axes["alpha"][::-1]  # from the lasso towards ridge
    axes["theta"] = axes.pop("theta")  # last, since a new θ alone needs no new A
    return axes


def _count_threads(n_jobs: Any) -> int:
    """Read ``n_jobs`` as scikit-learn does: -1 is all cores, and -2 all but one."""
    if n_jobs is None:
        return 1
    count: int = Domain(int, "a whole number other than 0", bool).checked("n_jobs", n_jobs)
    return count if count > 0 else max(int(cpu_count()) + 1 + count, 1)


def _grid(dataset: Dataset, settings: Settings, model: Model) -> Floats:
    if settings.lams:
        return np.array(settings.lams)
    training = dataset.training_data(model.coordinates)
    return lam_grid(training, model, settings.fixed["n_lams"], settings.fixed["lam_min_ratio"])


@dataclass(kw_only=True, repr=False, eq=False)
class PCSRRRCV(Tuned):
    """:class:`PCSRRR`, with lam and every parameter given as a list tuned by CV.

    Centring, scaling and the penalty come from each training fold alone, and a fold's
    lam is scaled by its share of the rows. The choice is then fitted to all rows.
    :class:`PCSRRR` describes the parameters and attributes that are not listed here.

    Parameters
    ----------
    lams : array-like, optional
        A grid, which is computed whole. By default ``n_lams`` log-spaced values, from
        ``lam_max_`` down to ``lam_min_ratio`` times it.
    n_lams : int, default=36
    lam_min_ratio : float, default=1e-5
    early_stop : bool, default=True
        Search the automatic grid and the other lists, leaving out what cannot win.
        False computes every combination.
    cv : int, splitter or iterable of splits, default=5
        As in scikit-learn: a number gives consecutive folds, with no shuffling.
    rule : {"min", "1se", "close"}, default="min"
        The lowest error, or the simplest model within one standard error, or 0.2%, of it.
    theta, relax_theta : float or list of float
    free_components, relax_free_components : int or list of int
    n_jobs : int, optional
        Threads that share the folds; -1 for all cores. The result does not depend on it.
    verbose : bool, default=False
        Show progress on standard error.
    rank : int, list of int or "cv", optional

    Attributes
    ----------
    lam_, theta_, rank_, free_components_, relax_theta_, relax_free_components_
        The chosen values. ``chosen()`` collects them.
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

    description = "principal component-guided sparse reduced-rank regression"

    theta: Numbers = THETAS
    rank: Ranks = None
    groups: Any = None
    null_space: str = "free"
    relax_theta: Numbers = REFIT_WEIGHTS
    free_components: int | Sequence[int] = 1
    relax_free_components: int | Sequence[int] | None = None


@dataclass(kw_only=True, repr=False, eq=False)
class SRRRCV(Tuned):
    """:class:`SRRR`, tuned as :class:`PCSRRRCV` describes."""

    description = "sparse reduced-rank regression"

    rank: Ranks = None


@dataclass(kw_only=True, repr=False, eq=False)
class ERRRCV(Tuned):
    """:class:`ERRR`, tuned as :class:`PCSRRRCV` describes. Adds ``alpha_`` and ``relax_ridge_``."""

    description = "elastic-net reduced-rank regression"

    alpha: Numbers = ALPHAS
    rank: Ranks = None
    relax_ridge: Numbers = REFIT_WEIGHTS


@dataclass(kw_only=True, repr=False, eq=False)
class MLassoCV(Tuned):
    """:class:`MLasso`, tuned as :class:`PCSRRRCV` describes."""

    description = "the multi-response lasso"


@dataclass(kw_only=True, repr=False, eq=False)
class MElasticCV(Tuned):
    """:class:`MElastic`, tuned as :class:`ERRRCV` describes."""

    description = "the multi-response elastic net"

    alpha: Numbers = ALPHAS
    relax_ridge: Numbers = REFIT_WEIGHTS


BY_NAME: dict[str, type[Tuned]] = {
    "pcsrrr": PCSRRRCV,
    "srrr": SRRRCV,
    "errr": ERRRCV,
    "mlasso": MLassoCV,
    "melastic": MElasticCV,
}
