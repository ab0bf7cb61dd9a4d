"""Which predictors to trust: Meinshausen and Bühlmann's stability selection (2010)."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.models.tuned import Tuned

THRESHOLD = 0.9  # the share of half-samples in which a stable predictor is selected
STEP = 0.8  # between values of λ


@dataclass(frozen=True)
class Stability:
    subsamples: int
    cap: int  # predictors that one half-sample may select
    frequency: Floats
    unconverged: int  # half-samples

    @property
    def bound(self) -> float:
        """On the expected number of idle predictors among the stable ones."""
        return self.cap**2 / ((2 * THRESHOLD - 1) * len(self.frequency))

    @property
    def stable(self) -> Ints:
        return np.flatnonzero(self.frequency >= THRESHOLD)


def stability(
    procedure: Procedure,
    fitted: Tuned,
    subsamples: int,
    cap: int | None,
    progress: Callable[[int, int], None],
) -> Stability:
    """Count the first predictors to enter the chosen model's path. The default cap bounds by 1."""
    p, units = procedure.X.shape[1] - len(fitted.unpenalized or ()), procedure.units
    cap = min(cap or max(math.isqrt(int((2 * THRESHOLD - 1) * p + 1e-9)), 1), p)
    rng, counts, unconverged = np.random.default_rng([procedure.seed, 2]), np.zeros(p), 0
    progress(0, subsamples)
    for k in range(subsamples):
        if k % 2 == 0:  # each half is followed by the other, which steadies the counts
            order = rng.permutation(units.max() + 1)
        rows = np.isin(units, order[k % 2 :: 2][: len(order) // 2])
        with warnings.catch_warnings(record=True, action="always") as caught:
            counts[_first_in(fitted, procedure.X[rows], procedure.Y[rows], p, cap)] += 1
        unconverged += any(each.category is ConvergenceWarning for each in caught or ())
        progress(k + 1, subsamples)
    return Stability(subsamples, cap, counts / subsamples, unconverged)


def _first_in(fitted: Tuned, X: Floats, Y: Floats, p: int, cap: int) -> Ints:
    """Of those that pass the cap together, the largest are taken."""
    chosen, top, sizes = np.empty(0, np.int64), fitted.lam_max_, X[:, :p].std(axis=0)
    for lams in np.split(top * STEP ** np.arange(54), [12, 20, 28, 36, 44]):
        for coefs in fitted.path(X, Y, lams)[..., :p]:
            norms = np.linalg.norm(coefs, axis=0) * sizes
            norms[chosen] = 0.0
            new = np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)]
            if len(chosen := np.append(chosen, new)) >= cap:
                return chosen[:cap]
    return chosen
