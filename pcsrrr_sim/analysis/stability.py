"""Which predictors to trust: Meinshausen and Bühlmann's stability selection (2010)."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim.analysis.findings import Findings
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.common.arrays import Bools, Floats, Ints
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver.warmup import solver_ready

THRESHOLD = 0.9  # the share of half-samples in which a stable predictor is selected
ROOM = 2.5  # the cap, as a multiple of the relaxed fit's size: false predictors enter early too
LAM_SHARES = 0.8 ** np.arange(54)  # of λ_max: the path on which predictors enter
CHUNK_ENDS = (12, 20, 28, 36, 44)  # it is computed in parts, since the cap usually comes early
TWIN = 0.99  # the correlation from which the lasso's favourite is seldom the active one


@dataclass(frozen=True)
class Stability:
    """How often each predictor was among the first ``cap`` to enter, over half-samples."""

    subsamples: int
    cap: int
    frequency: Floats  # (p,)
    unconverged: int  # paths
    has_twin: Bools  # (p,): of those that are often selected; such a one is not called stable
    has_signal: bool  # by a test of all predictors at once; without, none is called stable

    @property
    def stable(self) -> Ints:
        return np.flatnonzero((self.frequency >= THRESHOLD) & ~self.has_twin & self.has_signal)


def cap_for_one_false(p: int) -> int:
    """Return the largest cap at which Meinshausen and Bühlmann expect at most one false."""
    return max(math.isqrt(int((2 * THRESHOLD - 1) * p + 1e-9)), 1)


def stability(
    findings: Findings, subsamples: int, cap: int | None, progress: Callable[[int, int], None]
) -> Stability:
    """Count the first predictors to enter the chosen model's path, in each half-sample."""
    procedure, fitted, units = findings.procedure, findings.fitted, findings.procedure.units
    progress(0, subsamples)
    used_cap = min(cap or _cap_from_data(procedure, fitted, procedure.p), procedure.p)
    rng = np.random.default_rng([procedure.seed, 2])
    halves = []
    for k in range(subsamples):
        if k % 2 == 0:  # each half is followed by the other, which steadies the counts
            order = rng.permutation(units.max() + 1)
        halves.append(np.flatnonzero(np.isin(units, order[k % 2 :: 2][: len(order) // 2])))
    counts = np.zeros(procedure.p)
    with (
        solver_ready(),
        warnings.catch_warnings(record=True, action="always") as caught,
        ThreadPoolExecutor(fitted.n_jobs or 1) as pool,
    ):
        for k, first in enumerate(pool.map(partial(_first_in, findings, cap=used_cap), halves), 1):
            counts[first] += 1
            progress(k, subsamples)
    unconverged = sum(each.category is ConvergenceWarning for each in caught or ())
    frequency, has_twin = counts / subsamples, np.zeros(procedure.p, bool)
    for j in np.flatnonzero(frequency >= THRESHOLD).tolist():
        has_twin[j] = np.sum(np.abs(findings.adjusted.correlations(j)) >= TWIN) > 1
    return Stability(subsamples, used_cap, frequency, unconverged, has_twin, findings.has_signal)


def _cap_from_data(procedure: Procedure, fitted: Tuned, p: int) -> int:
    """Return how many predictors each half-sample may select.

    A cap below the number of true predictors would keep most of them out, and the relaxed fit's
    size estimates that number. Half of all predictors is the most, as a cap near p makes every one
    stable.
    """
    relaxed = fitted
    if not fitted.relax:
        relaxed = procedure.fit(np.arange(len(procedure.Y)), relax=True, **fitted.settings())
    size = int(relaxed.coef_[:, :p].any(axis=0).sum())
    return max(min(math.ceil(ROOM * size), p // 2), cap_for_one_false(p))


def _first_in(findings: Findings, rows: Ints, cap: int) -> Ints:
    """Return the first ``cap`` predictors to enter the path. Of those that tie, the largest win."""
    procedure, fitted, p = findings.procedure, findings.fitted, findings.procedure.p
    X, Y, weights = procedure.X[rows], procedure.Y[rows], procedure.weights_of(rows)
    chosen = np.empty(0, np.int64)
    for lams in np.split(fitted.lam_max_ * LAM_SHARES, CHUNK_ENDS):
        for coefs in fitted.path(X, Y, lams, sample_weight=weights)[..., :p]:
            sizes = np.linalg.norm(findings.adjusted.standardised(coefs.T), axis=1)
            sizes[chosen] = 0.0
            chosen = np.append(chosen, np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)])
            if len(chosen) >= cap:
                return chosen[:cap]
    return chosen
