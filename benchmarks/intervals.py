"""Do a study's verdicts and 95% intervals hold? Small studies are drawn from one large one."""

import tempfile
from itertools import combinations

import numpy as np
import pandas as pd

import pcsrrr_sim as pc
from benchmarks.common import RESULTS, save
from benchmarks.statements import SEED, Tally, rates
from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.study.report.estimates import (
    Summary,
    is_clearly_lowest,
    paired_difference,
    paired_ratio,
)

POPULATION = 4000  # replicates, whose summaries stand for the truth
STUDIES = 1000  # that are drawn from those, of each size
SIZES = (20, 100)
DESIGN = {"generator": "gaussian", "n": 50, "p": 20, "active": 5}
CONDITIONS = {
    "normal errors": {},
    "heavy-tailed errors": {"error_df": 3},
    "n near p": {"n": 26},
    "infinite variance": {"n": 23},
}
METHODS = {"Lasso": "mlasso", "Ridge": "ridge", "OLS": "ols"}


def main() -> None:
    rows = []
    populations = {k: population(DESIGN | changes, POPULATION) for k, changes in CONDITIONS.items()}
    for condition, errors in (populations | {"mostly 0": false_discovery_rates()}).items():
        for size in SIZES:
            rng = np.random.default_rng([SEED, size])
            found = rates(examine(errors, size, rng) for _ in range(STUDIES))
            rows.append(found.assign(condition=condition, replicates=size))
    save("intervals", pd.concat(rows).reset_index())


def population(design: dict[str, object], replicates: int) -> Floats:
    """Return each method's MSE_Y, as (methods, replicates)."""
    methods = {label: {"model": model} for label, model in METHODS.items()}
    config = {
        "name": "s",
        "seed": SEED,
        "replicates": replicates,
        "design": design,
        "methods": methods,
    }
    with tempfile.TemporaryDirectory() as folder:
        fits = pc.run_study(config, folder).replicates
    return np.asarray(fits.pivot(index="method", columns="replicate", values="mse_y"))


def false_discovery_rates() -> Floats:
    """Return those of the study `relaxed`, where the first method's is 0 in seven fits of eight."""
    fits = pc.load_study(RESULTS.parents[1] / "results" / "full-study" / "relaxed").replicates
    return np.array([fits["fdr"][fits["method"] == name] for name in ("Relaxed", "Proposed")])


def examine(errors: Floats, size: int, rng: np.random.Generator) -> Tally:
    """Methods are made equal by dealing out each replicate's errors among them at random."""
    drawn, tally = errors[:, rng.integers(errors.shape[1], size=size)], Tally()
    summaries: dict[Summary, Floats] = {
        "mean": errors.mean(axis=1),
        "median": np.median(errors, axis=1),
    }
    pairs = list(combinations(range(len(errors)), 2))
    for summary, truth in summaries.items():
        for name, estimate, exact in (
            ("difference", paired_difference, np.subtract),
            ("ratio", paired_ratio, np.divide),
        ):
            found = [
                (estimate(drawn[a], drawn[b], summary), exact(truth[a], truth[b])) for a, b in pairs
            ]
            covered = sum(not each.differs_from(value) for each, value in found)
            tally[f"{name} of {summary}s: covered"] = (covered, len(found))
            tally[f"{name} of {summary}s: marked"] = (
                sum(e.is_too_skewed for e, _ in found),
                len(found),
            )
        for count in (2, len(errors)):
            equal = rng.permuted(drawn[:count], axis=0)
            tally[f"clearly best of {count} equal, by {summary}"] = (
                is_clearly_lowest(equal, summary),
                1,
            )
    return tally
