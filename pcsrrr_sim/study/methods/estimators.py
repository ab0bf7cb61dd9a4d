"""What a study sets in a user's estimator, and what it reads from the fitted one."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.pipeline import FeatureUnion, Pipeline

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.models.parameters import edge_of
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.study.plugins.contract import number

FILLED_IN = ("groups", "random_state", "cv", "unpenalized")  # if they are left at their defaults

NEED_LEAVE_ONE_OUT = ("alpha_per_target", "store_cv_results")  # options of RidgeCV
# These fit their parts to the rows that they are given, so that the study's folds apply there too.
PASS_ROWS_ON = (
    *(Pipeline, FeatureUnion, ColumnTransformer),
    *(TransformedTargetRegressor, MultiOutputRegressor, VotingRegressor),
)
CELLS_AT_ONCE = 5_000_000


def params_of(estimator: Any) -> dict[str, Any]:
    """Return an estimator's parameters, with those of its parts, if it shows any."""
    return dict(estimator.get_params()) if hasattr(estimator, "get_params") else {}


def own_settings(estimator: Any) -> list[str]:
    """Return the names in ``FILLED_IN`` that an estimator has away from its class's defaults."""
    params = params_of(estimator)
    return [k for k in FILLED_IN if k in params and not _is_default(estimator, k, params[k])]


def inner_folds(estimator: Any) -> dict[str, bool]:
    """Return the ``cv`` of each part, by its full name, and whether the study can set it."""
    params, found = params_of(estimator), {}
    for name in (each for each in params if each.endswith("__cv")):
        *holders, part = _holders(estimator, params, name)
        is_reached = all(isinstance(each, PASS_ROWS_ON) for each in holders)
        found[name] = is_reached and _is_default(part, "cv", params[name])
    return found


def splits_rows(estimator: Any, name: str) -> bool:
    """Say whether a ``cv``, given by its full name, makes folds at all."""
    params = params_of(estimator)
    *_, part = _holders(estimator, params, name)
    return params[name] is not False and not (
        params[name] is None and isinstance(part, RegressorChain)
    )


def choices_of(estimator: Any, full_rank: int) -> tuple[dict[str, Any], list[str] | None]:
    """Return the values that a fitted estimator chose, and their edges if those are known.

    By scikit-learn's custom, ``alpha_`` is the value chosen for ``alpha``, or among ``alphas``.
    """
    if isinstance(estimator, Pipeline):
        chosen, edges = choices_of(estimator[-1], full_rank)
        for name, step in estimator.steps[:-1]:
            chosen |= {f"{name}__{k}": v for k, v in choices_of(step, full_rank)[0].items()}
        return chosen, edges
    if isinstance(estimator, Tuned):
        return estimator.chosen(), list(estimator.edges_)
    params = params_of(estimator)
    names = ["lam", "theta", "alpha", "rank", *params, *(k.removesuffix("s") for k in params)]
    found = {name: number(getattr(estimator, f"{name}_", None)) for name in names}
    chosen = {name: value for name, value in found.items() if value is not None}
    grids = {k: getattr(estimator, f"{k}s_", params.get(f"{k}s", params.get(k))) for k in chosen}
    if hasattr(estimator, "best_params_"):
        searched = params.get("param_grid", params.get("param_distributions"))
        chosen, grids = dict(estimator.best_params_), searched if isinstance(searched, dict) else {}
    if hasattr(estimator, "edges_"):
        return chosen, list(map(str, estimator.edges_))
    return chosen, edges_of(chosen, grids, full_rank)


def edges_of(chosen: dict[str, Any], grids: dict[str, Any], full_rank: int) -> list[str] | None:
    """Name the edges on which chosen values lie, or return None if no grid of numbers is known."""
    found = []
    for name, grid in grids.items():
        values = np.ravel(grid).tolist() if isinstance(grid, np.ndarray) else grid
        is_numeric = isinstance(values, list | tuple) and None not in map(number, values)
        if is_numeric and name in chosen and not any(isinstance(each, bool) for each in values):
            ends = (1, full_rank) if name.endswith("rank") else (-np.inf, np.inf)
            ends = (1, np.inf) if name.endswith("components") else ends
            found.append(edge_of(name, chosen[name], values, ends))
    return list(filter(None, found)) if found else None


def _holders(estimator: Any, params: dict[str, Any], name: str) -> Iterator[Any]:
    """Yield the estimator and its parts, down to the one that has a parameter."""
    yield estimator
    steps = name.split("__")
    for depth in range(1, len(steps)):
        yield params.get("__".join(steps[:depth]))


def _is_default(estimator: Any, name: str, value: Any) -> bool:
    """Say whether a parameter is left to the study. To some, ``cv=None`` has a meaning."""
    leaves_one_out = any(getattr(estimator, each, False) for each in NEED_LEAVE_ONE_OUT)
    if name == "cv" and (isinstance(estimator, RegressorChain) or leaves_one_out):
        return False
    declared = inspect.signature(type(estimator)).parameters
    default = declared[name].default if name in declared else None
    return value is default or repr(value) == repr(default)


def linear_form(
    predict: Callable[[Floats], Floats], X: Floats, Y: Floats, shown: Any
) -> tuple[Floats, Floats] | None:
    """Return (p, q) coefficients and the intercept, or None if predictions are not linear.

    ``shown`` is its ``coef_``, which serves only if it is what predicts: it may be on another
    scale, or hidden in a pipeline. Rows beside X's are tried too, since on p > n rows of X
    alone any function is linear.
    """
    centre, steps = X.mean(axis=0), X.std(axis=0)
    steps[steps == 0] = 1.0
    fitted, margin = predict(X), 1e-5 * np.ptp(Y, axis=0).clip(1e-9 * np.ptp(Y))
    moves = steps * np.random.default_rng(0).standard_normal((8, len(steps)))
    try:
        base, *ends = predict(centre + np.vstack([0 * steps, moves, -moves]))
    except Exception:  # it takes only some values, such as counts, so it is not linear
        return None
    ahead, behind = np.split(np.array(ends) - base, 2)
    if not np.all(abs(ahead + behind) <= margin):
        return None
    for coefs in _candidates(shown, lambda: _probed(predict, centre, steps, base), Y.shape[1]):
        if len(coefs) == len(steps):
            residuals = np.vstack([moves @ coefs - ahead, (X - centre) @ coefs + base - fitted])
            if np.all(abs(residuals) <= margin):
                return coefs, base - centre @ coefs
    return None


def _candidates(shown: Any, probed: Callable[[], Floats], q: int) -> Iterator[Floats]:
    with suppress(TypeError, ValueError):
        given = np.asarray(() if shown is None else shown, dtype=float)
        yield from (given.reshape(q, -1).T, given.reshape(-1, q))
    yield probed()


def _probed(
    predict: Callable[[Floats], Floats], centre: Floats, steps: Floats, base: Floats
) -> Floats:
    """Move one predictor at a time. An effect no larger than rounding is none."""
    p, effects = len(steps), []
    for columns in np.array_split(np.arange(p), min(p, p * p // CELLS_AT_ONCE + 1)):
        rows = np.tile(centre, (len(columns), 1))
        rows[np.arange(len(columns)), columns] += steps[columns]
        effects.append(predict(rows) - base)
    effect = np.vstack(effects)
    effect[abs(effect) <= 1e-13 * (abs(base) + abs(effect).sum(axis=0))] = 0.0
    return np.asarray(effect / steps[:, None])
