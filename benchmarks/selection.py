"""Plant a signal in real predictors, and count what each kind of list finds."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pcsrrr_sim as pc
from benchmarks.common import ONE_THREAD, can_run, save_again, show
from benchmarks.real_data import RealData, real_sets, standardized
from benchmarks.statements import PARTS, SEED, Tally, rates
from pcsrrr_sim.analysis.credible.preparing import credible_sets
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.sets import SPREAD
from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.study.designs.design import Errors, orthonormal, unit_rows

SETS = ("yeast", "hiv", "fredmd", "arabidopsis", "chin07", "gdsc", "liver")
MOST_ROWS = 400
ACTIVE = (8, 20)
RESPONSES, RANK, SNR = 6, 3, 2.0
HALF_SAMPLES = 100
DRAWS = {"planted": 12, "half spread": 2, "noise": 8, "heavy-tailed noise": 8}  # on each X
BINS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)  # of probabilities, for their calibration


def main() -> None:
    has_susie = "stability" in PARTS and can_run(["Rscript", "-e", "library(susieR)"])
    rows = []
    for kind, count in DRAWS.items():
        every: list[Tally] = []
        for data in real_sets(SETS):
            tallies = Parallel(-1)(delayed(examine)(data, kind, k, has_susie) for k in range(count))
            every += tallies
            rows.append(rates(tallies).assign(signal=kind, data=data.name))
            print(kind, data.name, file=sys.stderr, flush=True)
        rows.append(rates(every).assign(signal=kind, data="all"))
    table = pd.concat(rows).reset_index()
    kept = table[(table["data"] == "all") | ~table["statement"].str.contains("PIP")]
    save_again("selection", kept, ["signal", "data"])


def times() -> None:
    """Set the sampler's time beside the default fit's, on the real responses."""
    rng = np.random.default_rng(SEED)
    X = rng.standard_normal((20_000, 200))
    tall = RealData(
        "20,000 rows",
        X,
        X[:, :5] @ rng.standard_normal((5, 6)) + 5 * rng.standard_normal((20_000, 6)),
    )
    rows = []
    for data in (*real_sets([*SETS, "maize"]), tall):
        start = time.perf_counter()
        analysis = _fit(data.X, data.Y, independent=True)
        fitted = time.perf_counter()
        found = credible_sets(analysis.findings.procedure, lambda done, total: None)
        seconds = [f"{fitted - start:.1f}", f"{time.perf_counter() - fitted:.1f}"]
        rows.append([data.name, *seconds, len(analysis.findings.ranking), len(found.sets)])
    show(
        "Seconds, on one thread.",
        ["data", "default fit", "sets", "selected", "credible sets"],
        rows,
    )


def examine(
    data: RealData, kind: str, number: int, with_susie: bool = False, seed: int = SEED
) -> Tally:
    rng = np.random.default_rng([seed, list(DRAWS).index(kind), number])
    X = data.X[rng.permutation(len(data.X))[:MOST_ROWS]]
    X = standardized(X[:, X.std(axis=0) > 0])
    Y, planted = _responses(X, kind, ACTIVE[number % len(ACTIVE)], rng)
    halves = None if "stability" not in PARTS else HALF_SAMPLES
    analysis = _fit(X, Y, rank=RANK, seed=number, sets=True, stability=halves)
    assert analysis.sets
    lists: dict[str, Iterable[Ints]] = {
        "selected": analysis.findings.ranking[:, None],
        "sets": [each.members for each in analysis.sets.sets],
    }
    if analysis.stability:
        lists["stable"] = analysis.stability.stable[:, None]
    if with_susie and kind == "planted":
        lists["susieR"] = _susie(X, Y)
    tally = {k: v for name, sets in lists.items() for k, v in _counts(name, list(sets), planted)}
    tally["said to be spread"] = (analysis.sets.background >= SPREAD, 1)
    tally["chains disagree"] = (analysis.sets.disputed > 0, 1)
    chances = analysis.sets.probabilities
    for low, high in pairwise(BINS):
        some = np.flatnonzero((low < chances) & (chances <= high))
        tally[f"PIP {low:g} to {high:g}: said"] = (chances[some].sum(), len(some))
        tally[f"PIP {low:g} to {high:g}: true"] = (np.isin(some, planted).sum(), len(some))
    return tally


def _fit(X: Floats, Y: Floats, **options: Any) -> Analysis:
    with warnings.catch_warnings(action="ignore"):
        return pc.fit(X, Y, jobs=1, **options).record.analysis


def _responses(X: Floats, kind: str, active: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    if kind.endswith("noise"):
        shape = (len(X), RESPONSES)
        noise = rng.standard_normal(shape) if kind == "noise" else rng.standard_t(3, shape)
        return noise, np.empty(0, int)
    planted, loadings = (
        rng.choice(X.shape[1], active, replace=False),
        orthonormal(RESPONSES, RANK, rng),
    )
    signal = X[:, planted] @ unit_rows(active, RANK, rng) @ loadings.T
    if kind == "half spread":
        thin = X @ rng.standard_normal((X.shape[1], RANK)) @ loadings.T
        signal += thin * np.linalg.norm(signal) / np.linalg.norm(thin)
    errors = Errors(SNR, None, rho=0.0, df=None, missing=0.0)
    return errors.responses(signal, signal.var(axis=0).sum(), rng), planted


def _counts(
    name: str, sets: Sequence[Ints], planted: Ints
) -> Iterator[tuple[str, tuple[float, float]]]:
    """A list of single predictors is one of sets with one member."""
    members = np.concatenate([np.empty(0, int), *sets])
    yield f"{name}: any", (len(sets) > 0, 1)
    yield (
        f"{name}: found",
        (np.isin(planted, members).mean() if len(planted) else 0, len(planted) > 0),
    )
    yield f"{name}: false", (sum(not np.isin(each, planted).any() for each in sets), len(sets))
    yield f"{name}: size", (len(members), len(sets))


def _susie(X: Floats, Y: Floats) -> list[Ints]:
    """A set that several responses give counts once."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "X", X)
        np.savetxt(Path(folder) / "Y", Y)
        command = ["Rscript", str(Path(__file__).with_name("run_susie.R"))]
        printed = subprocess.check_output(command, cwd=folder, env=ONE_THREAD, text=True)
    return [np.array(line.split(), int) for line in dict.fromkeys(printed.splitlines())]
