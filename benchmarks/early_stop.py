"""Does the search give the whole grid's choice? The paper's scenarios, and harder data."""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import KFold

from benchmarks.common import show
from benchmarks.real_data import real_sets
from pcsrrr_sim import PCSRRRCV
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.study.config.study import read_study
from pcsrrr_sim.study.running.task import Task

REPLICATES = 3
CHOICE = ("lam", "theta", "alpha")


def both_ways(task: Task, whole: Task) -> list[dict[str, object]]:
    early, full = ({label: result.record for label, result in t.run()} for t in (task, whole))
    return [
        {
            "method": label,
            "same": all(early[label][name] == full[label][name] for name in CHOICE),
            "converged": early[label]["converged"] and full[label]["converged"],
            **{f"early {name}": early[label][name] for name in ("mse_y", "seconds")},
            **{f"full {name}": full[label][name] for name in ("mse_y", "seconds")},
        }
        for label in task.methods
    ]


def on_the_paper() -> None:
    calls = []
    for number in range(1, 5):
        study = read_study(path := Path(f"configs/table{number}.yaml"))
        whole = read_study(path, [f"methods.{label}.early_stop=false" for label in study.methods])
        for key, scenario in study.scenarios.items():
            for replicate in range(1, REPLICATES + 1):
                task = Task(scenario, replicate, study.seed, study.folds, study.methods_in(key))
                calls.append(delayed(both_ways)(task, replace(task, methods=whole.methods_in(key))))
    fits = pd.DataFrame([row for rows in Parallel(-1)(calls) for row in rows])
    show(
        f"Early stopping against the whole grid, on {len(calls)} replicates.",
        ["method", "fits", "converged", "same choice", "change in MSE_Y", "time saved"],
        [
            [
                name,
                len(some),
                some["converged"].sum(),
                f"{some['same'].mean():.1%}",
                f"{(some['early mse_y'] / some['full mse_y']).mean() - 1:+.2%}",
                f"{1 - some['early seconds'].sum() / some['full seconds'].sum():.0%}",
            ]
            for name, some in [*fits.groupby("method", sort=False), ("all", fits)]
        ],
    )


def mixed_units() -> Iterator[tuple[str, Floats, Floats]]:
    rng = np.random.default_rng(2)
    X = rng.normal(size=(100, 60))
    Y = X[:, :6] @ rng.normal(size=(6, 2)) @ rng.normal(size=(2, 5)) + rng.normal(size=(100, 5))
    yield "one idle column × 1,000", X * np.append(np.ones(59), 1000), Y
    yield "30 idle columns × 1,000", X * np.repeat([1, 1000], 30), Y
    yield "units over three decades", X * 10 ** rng.uniform(0, 3, 60), Y


def on_other_data() -> None:
    """The model of a default `fit`. On wheat both stop at 1e-3·λ_max, or it would take an hour."""
    rows, folds = [], KFold(5, shuffle=True, random_state=1)
    for name, X, Y in (*mixed_units(), *real_sets()):
        model = PCSRRRCV(rank="cv", cv=folds, n_jobs=-1)
        model.set_params(**{"n_lams": 22, "lam_min_ratio": 1e-3} if name == "wheat" else {})
        errors, seconds, converged = [], [], True
        for early_stop in (True, False):
            start = time.perf_counter()
            model.set_params(early_stop=early_stop).fit(X, Y)
            seconds.append(f"{time.perf_counter() - start:.1f}")
            errors.append(model.cv_error_.min())
            converged &= model.converged_
        rows.append(
            [name, f"{errors[0] / errors[1] - 1:+.2%}", *seconds, "yes" if converged else "NO"]
        )
        print(*rows[-1], file=sys.stderr, flush=True)
    show(
        "The search's CV error over the whole grid's, with rank and θ tuned, on all cores.",
        ["data", "CV error", "search, s", "whole grid, s", "converged"],
        rows,
    )
