"""The coefficients of a linear method, found from what it predicts."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats

CELLS_AT_ONCE = 5_000_000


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
