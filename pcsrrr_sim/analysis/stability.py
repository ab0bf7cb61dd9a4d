"""Which predictors to trust: Meinshausen and Bühlmann's stability selection (2010)."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints, observed_spreads
from pcsrrr_sim.models.tuned import Tuned

THRESHOLD = 0.9  # the share of half-samples in which a stable predictor is selected
ROOM = 2.5  # the cap, as a multiple of the relaxed fit's size: false predictors enter early too
LAM_SHARES = 0.8 ** np.arange(54)  # of λ_max: the path on which predictors enter
CHUNK_ENDS = (12, 20, 28, 36, 44)  # it is computed in parts, since the cap usually comes early


@dataclass(frozen=True)
class Stability:
    """How often each predictor was among the first ``cap`` to enter, over half-samples."""

    subsamples: int
    cap: int
    frequency: Floats  # (p,)
    unconverged: int  # half-samples
    cap_is_from_data: bool = False

    @property
    def bound(self) -> float:
        """On the expected number of false predictors among the stable ones, for a fixed cap."""
        return self.cap**2 / ((2 * THRESHOLD - 1) * len(self.frequency))

    @property
    def stable(self) -> Ints:
        return np.flatnonzero(self.frequency >= THRESHOLD)


def cap_for_one_false(p: int) -> int:
    """Return the largest cap whose bound is at most 1."""
    return max(math.isqrt(int((2 * THRESHOLD - 1) * p + 1e-9)), 1)


def stability(
    procedure: Procedure,
    fitted: Tuned,
    subsamples: int,
    cap: int | None,
    progress: Callable[[int, int], None],
) -> Stability:
    """Count the first predictors to enter the chosen model's path, in each half-sample."""
    p, units = procedure.X.shape[1] - len(fitted.unpenalized or ()), procedure.units
    progress(0, subsamples)
    used_cap = min(cap or _cap_from_data(procedure, fitted, p), p)
    rng = np.random.default_rng([procedure.seed, 2])
    counts, unconverged = np.zeros(p), 0
    for k in range(subsamples):
        if k % 2 == 0:  # each half is followed by the other, which steadies the counts
            order = rng.permutation(units.max() + 1)
        rows = np.flatnonzero(np.isin(units, order[k % 2 :: 2][: len(order) // 2]))
        with warnings.catch_warnings(record=True, action="always") as caught:
            counts[_first_in(procedure, fitted, rows, p, used_cap)] += 1
        unconverged += any(each.category is ConvergenceWarning for each in caught or ())
        progress(k + 1, subsamples)
    return Stability(subsamples, used_cap, counts / subsamples, unconverged, cap is None)


def _cap_from_data(procedure: Procedure, fitted: Tuned, p: int) -> int:
    """A cap below the number of true predictors would keep most of them out.

    The relaxed fit's size estimates that number. Half of all predictors is the most, as a cap
    near p makes every one stable.
    """
    relaxed = fitted
    if not fitted.relax:
        chosen = {k: v for k, v in fitted.chosen().items() if k != "lam" and hasattr(fitted, k)}
        relaxed = procedure.fit(np.arange(len(procedure.Y)), relax=True, **chosen)
    size = int(relaxed.coef_[:, :p].any(axis=0).sum())
    return max(min(math.ceil(ROOM * size), p // 2), cap_for_one_false(p))


def _first_in(procedure: Procedure, fitted: Tuned, rows: Ints, p: int, cap: int) -> Ints:
    """Of those that pass the cap together, the largest in standard deviations are taken."""
    X, Y, weights = procedure.X[rows], procedure.Y[rows], procedure.weights_of(rows)
    x_spread, y_spread = observed_spreads(X[:, :p], weights), observed_spreads(Y, weights)
    y_spread[y_spread == 0] = 1.0
    chosen = np.empty(0, np.int64)
    for lams in np.split(fitted.lam_max_ * LAM_SHARES, CHUNK_ENDS):
        for coefs in fitted.path(X, Y, lams, sample_weight=weights)[..., :p]:
            sizes = np.linalg.norm(coefs / y_spread[:, None], axis=0) * x_spread
            sizes[chosen] = 0.0
            chosen = np.append(chosen, np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)])
            if len(chosen) >= cap:
                return chosen[:cap]
    return chosen
