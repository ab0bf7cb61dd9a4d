"""Does leaving a path early change the choice? The paper's 36 scenarios, both ways."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import show
from pcsrrr_sim.study.config.study import load_study
from pcsrrr_sim.study.running.task import Task

REPLICATES = 3
CHOICE = ("lam", "theta", "alpha")


def both_ways(task: Task, whole: Task) -> list[dict[str, object]]:
    early, full = task.run(), whole.run()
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


def main() -> None:
    calls = []
    for number in range(1, 5):
        study = load_study(path := Path(f"configs/table{number}.yaml"))
        whole = load_study(path, [f"methods.{label}.early_stop=false" for label in study.methods])
        for scenario in study.scenarios.values():
            for replicate in range(1, REPLICATES + 1):
                task = Task(scenario, replicate, study.seed, study.folds, study.methods)
                calls.append(delayed(both_ways)(task, replace(task, methods=whole.methods)))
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
