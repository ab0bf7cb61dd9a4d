"""Find settings with which each cell of the paper's Tables 1–4 has its printed TNR.

    python scripts/infer_printed.py

A rival gets a λ for each cell. Proposed is the paper's Algorithm 1. It gets one start and one
stopping rule for all cells, and a λ and a θ for each. As a control, our converged solver gets
the same choice of λ and θ. This takes about 35 minutes on two cores.

It writes configs/as-printed.yaml and configs/as-printed-3-4.yaml, which run on other seeds than
the one that is used here, and the evidence, in results/inference.
"""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from configs.algorithm1 import MEASURES, STARTS, Descent, penalty_matrix
from pcsrrr_sim import ERRR, PCSRRR, SRRR, MElastic, MLasso
from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.designs.paper import PaperDesign, generate
from pcsrrr_sim.study.records import stream
from pcsrrr_sim.study.report.paper.printed import ROUNDING, printed
from scripts.manual.study_tables import VERY_CLOSE


class Rule(NamedTuple):
    """When Algorithm 1 stops. The fields are its settings."""

    sweeps: int
    stop: str = "kkt"
    tolerance: float = 0.0

    def __str__(self) -> str:
        return f"{self.stop} < {self.tolerance:g}" if self.tolerance else f"{self.sweeps} sweeps"


ROOT = Path(__file__).parents[1]
SEED, REPLICATES = 2026, 60
TRIAL_REPLICATES = 24  # with which all starts and rules are compared
TPR_WEIGHT = 8  # a gap of 0.0125 in TPR weighs as much as one of 10% in an error

RIVALS = {
    "MLasso": MLasso(standardize=True),
    "MElastic": MElastic(standardize=True, alpha=0.8),
    "SRRR": SRRR(rank=3),
    "ERRR": ERRR(rank=3, standardize=True, alpha=0.8),
}
RIVAL_SHARES = np.geomspace(8, 0.02, 61)  # λ/n
STEP, NEAR = 0.05, 0.005  # the coarse grid of λ/n that is in question, and what counts as on it
ON_THE_GRID = ("MLasso", "MElastic", "ERRR")

SHARES = np.geomspace(0.5, 0.025, 14)  # λ/n, for Algorithm 1
TRIAL_THETAS = (0.0001, 0.001, 0.005, 0.01)  # with which all starts and rules are compared
THETAS = (0.0001, 0.001, 0.002, 0.003, 0.005, 0.007, 0.01)  # for the chosen start and rule
MOST_SWEEPS = 500
RULES = [
    *(Rule(sweeps) for sweeps in (100, 150, 200, 250, 300, MOST_SWEEPS)),
    *(Rule(MOST_SWEEPS, "fall", tolerance) for tolerance in (1, 0.1, 0.01)),
    *(Rule(MOST_SWEEPS, "relative fall", tolerance) for tolerance in (1e-3, 1e-4, 1e-5)),
    *(Rule(MOST_SWEEPS, "step", tolerance) for tolerance in (0.01, 0.001)),
]

SETTINGS = {
    "MLasso": "model: mlasso, standardize: true",
    "MElastic": "model: melastic, standardize: true, alpha: 0.8",
    "SRRR": "model: srrr, rank: 3",
    "ERRR": "model: errr, rank: 3, standardize: true, alpha: 0.8",
}
HEADER = """\
# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed is the
# paper's Algorithm 1, whose start, stopping rule and theta are chosen by the printed figures too.
# scripts/infer_printed.py writes this file.
name: {name}
seed: {seed}
replicates: 100
design: {{grouped: false, p: [200, 400], n: [100, 500, 1000], tau: [0.1, 0.2, 0.25]}}
report:
  title: Tables {first}–{second} with settings fitted to the printed figures
  metrics: [mse_b, mse_y_train, tpr, tnr]
  fitted_to_tables: [{first}, {second}]
methods:
  Proposed:
    estimator: algorithm1:algorithm1
    params: {{{params}}}
    cases:"""


def measured(coefs: Floats, draw: Draw) -> Floats:
    """Return TNR, TPR, the training error and MSE_B of (..., p, q) coefficients, as (..., 4)."""
    assert draw.B is not None
    active, misses = draw.B.any(axis=1), coefs - draw.B
    chosen = np.asarray(coefs.any(axis=-1))
    tnr, tpr = 1 - chosen[..., ~active].mean(axis=-1), chosen[..., active].mean(axis=-1)
    error = np.sum(draw.X.T @ draw.X @ misses * misses, axis=(-2, -1)) / draw.Y.size
    return np.stack([tnr, tpr, error, np.mean(misses**2, axis=(-2, -1))], axis=-1)


def along_rivals_paths(draw: Draw) -> Floats:
    """Return the measures of each rival at each λ."""
    lams = len(draw.X) * RIVAL_SHARES
    fitted = [model.set_params(lam=1e12).fit(draw.X, draw.Y) for model in RIVALS.values()]
    paths = np.array([model.path(draw.X, draw.Y, lams) for model in fitted])
    return measured(paths.swapaxes(-1, -2), draw)


def where_rules_stop(descent: Descent, rules: Sequence[Rule]) -> list[Floats]:
    """Sweep once for all rules, and return the coefficients at which each of them stops."""
    found: dict[Rule, Floats] = {}
    while len(found) < len(rules):
        descent.sweep()
        for rule in (each for each in rules if each not in found):
            is_met = rule.tolerance and MEASURES[rule.stop](descent) < rule.tolerance
            if is_met or descent.sweeps == rule.sweeps:
                found[rule] = descent.coefs()
    return [found[rule] for rule in rules]


def along_algorithm1(
    draw: Draw, starts: Sequence[str], rules: Sequence[Rule], thetas: Sequence[float]
) -> Floats:
    """Return the measures of Algorithm 1, as (start, θ, λ, rule, 4)."""
    X, Y = draw.X, draw.Y
    products = X.T @ X, penalty_matrix(X, None), X.T @ Y, float(np.sum(Y**2))
    coefs = []
    for start, share in product(starts, SHARES):
        descents = [Descent(*products, share * len(X), theta) for theta in thetas]
        C, D = STARTS[start](descents[0], 3)  # no start depends on θ
        for descent in descents:
            descent.begin(C, D)
            coefs.append(where_rules_stop(descent, rules))
    found = measured(np.array(coefs), draw).reshape(len(starts), len(SHARES), len(thetas), -1, 4)
    return found.swapaxes(1, 2)


def along_converged_paths(draw: Draw) -> Floats:
    """Return the measures of our converged solver, shaped as those of one start and one rule."""
    models = [PCSRRR(lam=1e12, theta=theta, rank=3).fit(draw.X, draw.Y) for theta in THETAS]
    paths = np.array([model.path(draw.X, draw.Y, len(draw.X) * SHARES) for model in models])
    return measured(paths.swapaxes(-1, -2), draw)[None, :, :, None]


def means_of(measure: Callable[..., Floats], replicates: int, *arguments: Any) -> dict[Any, Floats]:
    """Return the mean of some measures in each of the printed scenarios."""

    def one(p: int, n: int, tau: float, replicate: int) -> Floats:
        design = PaperDesign(grouped=False, p=p, n=n, tau=tau)
        return measure(generate(design, stream(SEED, p, n, tau, replicate)), *arguments)

    means = {}
    for p, n, tau in printed("tables-1-4").groupby(["p", "n", "tau"], sort=False).groups:
        calls = (delayed(one)(int(p), int(n), float(tau), k) for k in range(replicates))
        means[p, n, tau] = np.mean(Parallel(-1)(calls), axis=0)
    return means


def at_printed_tnr(cell: pd.Series, shares: Floats, means: Floats) -> dict[str, float]:
    """Return the λ/n that gives a cell's TNR, and the other measures' gaps there."""
    places, (tnr, *others) = np.log(shares[::-1]), means[::-1].T
    place = np.interp(cell["tnr"], np.maximum.accumulate(tnr), places)
    tpr, error, mse_b = (np.interp(place, places, each) for each in others)
    beyond_rounding = max(abs(mse_b - cell["mse_b"]) - ROUNDING, 0)
    return {
        "share": np.exp(place),
        "tpr_gap": tpr - cell["tpr"],
        "error_gap": error / cell["mse_y"] - 1,
        "mse_b_gap": beyond_rounding / cell["mse_b"],
    }


def rivals_cells() -> pd.DataFrame:
    """Return each rival's cells with their λ/n, and whether it lies on the coarse grid."""
    means, rows = means_of(along_rivals_paths, REPLICATES), []
    for k, method in enumerate(RIVALS):
        for _, cell in printed("tables-1-4").query(f"method == '{method}'").iterrows():
            own = means[cell["p"], cell["n"], cell["tau"]][k]
            rows.append({**cell, **at_printed_tnr(cell, RIVAL_SHARES, own)})
    cells = pd.DataFrame(rows)
    cells["nearest"] = (cells["share"] / STEP).round().clip(1) * STEP
    cells["near"] = (cells["share"] - cells["nearest"]).abs() <= NEAR
    return cells


def proposed_cells(
    means: dict[Any, Floats], start: int, rule: int, thetas: Sequence[float]
) -> pd.DataFrame:
    """Return Proposed's cells, each with the θ whose figures are nearest to the printed ones."""
    rows = []
    for _, cell in printed("tables-1-4").query("method == 'Proposed'").iterrows():
        own = means[cell["p"], cell["n"], cell["tau"]][start, :, :, rule]
        options = [
            {"theta": theta, **at_printed_tnr(cell, SHARES, each)}
            for theta, each in zip(thetas, own, strict=True)
        ]
        rows.append({**cell, **min(options, key=misfit)})
    return pd.DataFrame(rows)


def misfit(gaps: Any) -> Any:
    """Weigh the gaps in MSE_B, in the training error and in TPR together."""
    return gaps["mse_b_gap"] + abs(gaps["error_gap"]) + TPR_WEIGHT * abs(gaps["tpr_gap"])


def trials(means: dict[Any, Floats]) -> pd.DataFrame:
    """Return how well each start and rule fit all of Proposed's printed cells, the best first."""
    rows = []
    for (i, start), (j, rule) in product(enumerate(STARTS), enumerate(RULES)):
        cells = proposed_cells(means, i, j, TRIAL_THETAS)
        rows.append(
            {
                "start": start,
                "rule": rule,
                "misfit": misfit(cells).mean(),
                "mse_b_agrees": np.sum(cells["mse_b_gap"] <= VERY_CLOSE),
                "error_is_close": np.sum(cells["error_gap"].abs() <= VERY_CLOSE),
                "tpr_gap": cells["tpr_gap"].abs().mean(),
            }
        )
    return pd.DataFrame(rows).sort_values("misfit")


def write_config(cells: pd.DataFrame, params: str, name: str, seed: int, first: int) -> None:
    """Write the config of the two tables that begin with ``first``."""
    lines = [HEADER.format(name=name, seed=seed, first=first, second=first + 1, params=params)]
    own = cells[cells["table"].isin([first, first + 1])]
    for method, some in own.groupby("method", sort=False):
        if method in SETTINGS:
            settings = [f"    {each}" for each in SETTINGS[method].split(", ")]
            lines += [f"  {method}:", *settings, "    cases:"]
        for _, cell in some.iterrows():
            share = cell["nearest"] if method in ON_THE_GRID and cell["near"] else cell["share"]
            lam = f"{share * int(cell['n']):.4g}"
            values = f"lams: {lam}"
            if method == "Proposed":
                values = f"params: {{lam: {lam}, theta: {cell['theta']:g}}}"
            when = f"{{p: {cell['p']}, n: {cell['n']}, tau: {cell['tau']}}}"
            lines.append(f"      - {{when: {when}, {values}}}")
    (ROOT / f"configs/{name}.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")


def main() -> None:
    """Choose the start and the rule, then each cell's settings, and write them all down."""
    ensure_compiled()
    evidence = ROOT / "results/inference"
    evidence.mkdir(parents=True, exist_ok=True)
    tried = trials(means_of(along_algorithm1, TRIAL_REPLICATES, list(STARTS), RULES, TRIAL_THETAS))
    tried.to_csv(evidence / "trials.csv", index=False, float_format="%.4f")
    start, rule = tried.iloc[0][["start", "rule"]]
    means = means_of(along_algorithm1, REPLICATES, [start], [rule], THETAS)
    cells = pd.concat([proposed_cells(means, 0, 0, THETAS), rivals_cells()])
    cells.to_csv(evidence / "cells.csv", index=False, float_format="%.4f")
    control = proposed_cells(means_of(along_converged_paths, REPLICATES), 0, 0, THETAS)
    control.to_csv(evidence / "converged.csv", index=False, float_format="%.4f")
    settings = {"start": start} | {k: v for k, v in rule._asdict().items() if rule.tolerance}
    params = ", ".join(f"{k}: {v}" for k, v in (settings | {"sweeps": rule.sweeps}).items())
    write_config(cells, params, "as-printed", 1, 1)
    write_config(cells, params, "as-printed-3-4", 2, 3)


if __name__ == "__main__":
    main()
