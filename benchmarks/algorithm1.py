"""Our solver and the paper's Algorithm 1, both compiled, to one tolerance on Table 1's designs."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import show, timed
from benchmarks.table1 import DESIGNS, REPLICATES
from configs.algorithm1 import CONVERGED, STARTS, Descent, penalty_matrix
from pcsrrr_sim import PCSRRR, PCSRRRCV
from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.study.designs.paper import generate

THETAS = [0.0001, 0.001, 0.003, 0.01, 0.03]  # as in configs/table1.yaml
A_DECADE = 7  # values of λ, as in the automatic grid


def main() -> None:
    """Solve at the λ and θ that CV chooses: from nothing, and along the path that leads there."""
    rng, rows = np.random.default_rng(1), []
    _algorithm1(np.eye(4), np.eye(4), 0.0, [0.5])  # which compiles it
    for design in DESIGNS * REPLICATES:
        draw = generate(design, rng)
        X, Y = draw.X - draw.X.mean(axis=0), draw.Y - draw.Y.mean(axis=0)
        tuned = PCSRRRCV(rank=3, theta=THETAS).fit(X, Y)
        top = np.linalg.norm(X.T @ Y, axis=1).max()
        path = np.geomspace(top, tuned.lam_, round(A_DECADE * np.log10(top / tuned.lam_)) + 1)
        for task, lams in (("one λ", [tuned.lam_]), ("path", path.tolist())):
            ours, coefs = timed(partial(_ours, X, Y, tuned.theta_, lams))
            theirs, descent = timed(partial(_algorithm1, X, Y, tuned.theta_, lams))
            gap = np.linalg.norm(descent.coefs() - coefs) / np.linalg.norm(coefs)
            rows.append((task, design.n, ours, theirs, descent.sweeps, gap))
    table = pd.DataFrame(rows, columns=["task", "n", "ours", "theirs", "sweeps", "gap"])
    both = pd.concat([table, table.assign(n="all")])
    show(
        f"Mean seconds, over {REPLICATES} replicates of each scenario.",
        ["task", "n", "ours", "Algorithm 1", "ratio", "its sweeps", "largest gap in B"],
        [[*keys, *_cells(part)] for keys, part in both.groupby(["task", "n"], sort=False)],
    )


def _ours(X: Floats, Y: Floats, theta: float, lams: Sequence[float]) -> Floats:
    model = PCSRRR(lam=lams[0], theta=theta, rank=3, tol=CONVERGED).fit(X, Y)
    return np.asarray(model.coef_ if len(lams) == 1 else model.path(X, Y, lams)[-1]).T


def _algorithm1(X: Floats, Y: Floats, theta: float, lams: Sequence[float]) -> Descent:
    descent = Descent(X.T @ X, penalty_matrix(X, None), X.T @ Y, np.sum(Y**2), lams[0], theta)
    descent.begin(*STARTS["leading"](descent, 3))
    for lam in lams:
        descent.lam = lam
        while descent.kkt() > CONVERGED:
            descent.sweep()
    return descent


def _cells(fits: pd.DataFrame) -> list[str]:
    ours, theirs = fits["ours"].mean(), fits["theirs"].mean()
    sweeps = f"{fits['sweeps'].min():,} to {fits['sweeps'].max():,}"
    figures = [f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.1f}×"]
    return [*figures, sweeps, f"{fits['gap'].max():.1g}"]
