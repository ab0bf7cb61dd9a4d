"""Find, for each cell of the paper's Tables 1–4, the λ at which our mean TNR is the printed one.

    python scripts/infer_printed.py

It prints the evidence that docs/reproduction.md quotes, and writes configs/as-printed.yaml and
configs/as-printed-3-4.yaml. Those run on other seeds than the one that is used here.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import binomtest

from pcsrrr_sim import ERRR, PCSRRR, SRRR, MElastic, MLasso
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.designs.paper import PaperDesign, generate
from pcsrrr_sim.study.identity import stream
from pcsrrr_sim.study.report.paper.printed import printed

SEED, REPLICATES = 2026, 60
SHARES = np.geomspace(8, 0.02, 61)  # λ/n
THETAS = (0.0001, 0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.007, 0.01, 0.03)
STEP, NEAR = 0.05, 0.005  # the coarse grid of λ/n that is in question, and what counts as on it
ON_THE_GRID = ("MLasso", "MElastic", "ERRR")
SETTINGS = {
    "Proposed": "model: pcsrrr, rank: 3",
    "MLasso": "model: mlasso, standardize: true",
    "MElastic": "model: melastic, standardize: true, alpha: 0.8",
    "SRRR": "model: srrr, rank: 3",
    "ERRR": "model: errr, rank: 3, standardize: true, alpha: 0.8",
}
MODELS = {
    ("MLasso", 0.0): MLasso(standardize=True),
    ("MElastic", 0.0): MElastic(standardize=True, alpha=0.8),
    ("SRRR", 0.0): SRRR(rank=3),
    ("ERRR", 0.0): ERRR(rank=3, standardize=True, alpha=0.8),
    **{("Proposed", theta): PCSRRR(rank=3, theta=theta) for theta in THETAS},
}
HEADER = """\
# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# Each cell has one fixed lambda, chosen so that our TNR matches the printed one. Proposed's theta
# is chosen by its training error and TPR. scripts/infer_printed.py writes this file.
name: {name}
seed: {seed}
replicates: 100
design: {{grouped: false, p: [200, 400], n: [100, 500, 1000], tau: [0.1, 0.2, 0.25]}}
report:
  title: Tables {first}–{second} with settings fitted to the printed figures
  metrics: [mse_b, mse_y_train, tpr, tnr]
  fitted_to_tables: [{first}, {second}]
methods:
"""
CLOSE = 0.1  # the relative gap within which an error counts as matching the printed one


def along_paths(p: int, n: int, tau: float, replicate: int) -> Floats:
    """Return TNR, TPR and the training error, as (models, 3, values)."""
    draw = generate(
        PaperDesign(grouped=False, p=p, n=n, tau=tau), stream(SEED, p, n, tau, replicate)
    )
    assert draw.B is not None
    active, gram, found = draw.B.any(axis=1), draw.X.T @ draw.X, []
    for model in MODELS.values():
        coefs = model.set_params(lam=1e12).fit(draw.X, draw.Y).path(draw.X, draw.Y, n * SHARES)
        chosen, misses = coefs.any(axis=1), coefs - draw.B.T
        error = np.sum(misses @ gram * misses, axis=(1, 2)) / draw.Y.size
        found.append([1 - chosen[:, ~active].mean(axis=1), chosen[:, active].mean(axis=1), error])
    return np.array(found)


def infer(cell: pd.Series, means: Floats) -> dict[str, float]:
    """Match TNR by λ. Of Proposed's values of θ, take that whose error and TPR are then nearest."""
    options = []
    for (method, theta), (tnr, tpr, error) in zip(MODELS, means, strict=True):
        if method == cell["method"]:
            rising = np.maximum.accumulate(tnr[::-1])
            at = np.interp(cell["tnr"], rising, np.log(SHARES[::-1]))
            there = [np.interp(at, np.log(SHARES[::-1]), each[::-1]) for each in (tpr, error)]
            gaps = {"tpr_gap": there[0] - cell["tpr"], "error_gap": there[1] / cell["mse_y"] - 1}
            options.append({"theta": theta, "share": np.exp(at), **gaps})
    return min(options, key=lambda option: abs(option["error_gap"]) + 4 * abs(option["tpr_gap"]))


def write_config(cells: pd.DataFrame, name: str, seed: int, first: int) -> None:
    lines = [HEADER.format(name=name, seed=seed, first=first, second=first + 1).rstrip()]
    for method, settings in SETTINGS.items():
        lines += [f"  {method}:", *(f"    {each}" for each in settings.split(", ")), "    cases:"]
        for _, cell in cells[cells["table"].isin([first, first + 1])].iterrows():
            if cell["method"] == method:
                share = cell["nearest"] if cell["on_grid"] else cell["share"]
                theta = f", theta: {cell['theta']:g}" if method == "Proposed" else ""
                when = f"{{p: {cell['p']}, n: {cell['n']}, tau: {cell['tau']}}}"
                lines.append(f"      - {{when: {when}, lams: {share * int(cell['n']):.4g}{theta}}}")
    Path(__file__).parents[1].joinpath(f"configs/{name}.yaml").write_text("\n".join(lines) + "\n")


def main() -> None:
    ensure_compiled()
    rows = []
    for (p, n, tau), some in printed("tables-1-4").groupby(["p", "n", "tau"], sort=False):
        calls = (delayed(along_paths)(int(p), int(n), float(tau), k) for k in range(REPLICATES))
        means = np.mean(Parallel(-1)(calls), axis=0)
        rows += [{**cell, **infer(cell, means)} for _, cell in some.iterrows()]
    cells = pd.DataFrame(rows)
    cells["nearest"] = (cells["share"] / STEP).round().clip(1) * STEP
    cells["near"] = (cells["share"] - cells["nearest"]).abs() <= NEAR
    cells["on_grid"] = cells["near"] & cells["method"].isin(ON_THE_GRID)
    for name, methods in {"MLasso, MElastic and ERRR": ON_THE_GRID, "SRRR": ["SRRR"]}.items():
        some = cells[cells["method"].isin(methods)]
        chance = binomtest(some["near"].sum(), len(some), 2 * NEAR / STEP, "greater").pvalue
        print(f"{name}: λ/n is within {NEAR} of a multiple of {STEP} in {some['near'].sum()} of")
        print(
            f"  {len(some)} cells (p = {chance:.1g}). At that λ, the error is within {CLOSE:.0%} of"
        )
        print(f"  the printed one in {(some['error_gap'].abs() <= CLOSE).sum()}.")
    shown = ["table", "n", "tau", "method", "share", "theta", "tpr_gap", "error_gap"]
    odd = (cells["method"] == "Proposed") | (cells["method"].isin(ON_THE_GRID) & ~cells["near"])
    print(
        f"\nProposed, and cells off the grid:\n{cells[odd][shown].round(4).to_string(index=False)}"
    )
    write_config(cells, "as-printed", 1, 1)
    write_config(cells, "as-printed-3-4", 2, 3)


if __name__ == "__main__":
    main()
