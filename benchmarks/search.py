"""Does the search give the whole grid's choice? The paper's scenarios, and real data."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import KFold

from benchmarks.common import save, show
from benchmarks.real_data import RealData, real_sets
from pcsrrr_sim import ERRRCV, PCSRRRCV, SRRRCV, MElasticCV, MLassoCV
from pcsrrr_sim.common.writing import write_file
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.solver import REVISION
from pcsrrr_sim.solver.tuning import path_search
from pcsrrr_sim.study.config.study import read_study
from pcsrrr_sim.study.running.task import Task

REPLICATES = 3
CHOICE = ("lam", "theta", "alpha")

CHEAP_GRIDS = ("meats", "hiv", "yeast", "chin07", "arabidopsis", "fredmd")  # with every rank
COSTLY_GRIDS = ("corn", "mice", "liver", "glass", "gdsc", "nirsoil", "wheat")  # with two ranks
FOLD_SEEDS = (1, 2, 3)  # with the odd ones, X and Y are scaled
FIXED_ALPHAS = (0.05, 0.2, 0.5)


def both_ways(task: Task, whole: Task) -> list[dict[str, object]]:
    early, full = (
        {label: result.record.columns({}) for label, result in t.run().items()}
        for t in (task, whole)
    )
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
        path = Path(f"configs/table{number}.yaml")
        study = read_study(path)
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


def on_real_data() -> None:
    """Whole grids take long, so they are kept in build/, and reused by this solver revision."""
    save("search", _compared(CHEAP_GRIDS + COSTLY_GRIDS))


def with_every_model_costly() -> None:
    """Apply the rule for costly models to all, also on data that have none."""
    save("search-costly", _compared(("corn", "chin07", "wheat"), costly=0))


def _compared(names: Sequence[str], costly: int = path_search.COSTLY) -> pd.DataFrame:
    cases = [
        (data, seed)
        for data in real_sets(names)
        for seed in (FOLD_SEEDS if data.name in CHEAP_GRIDS else FOLD_SEEDS[:2])
    ]
    found = Parallel(-1)(delayed(_searches_with)(costly, *case) for case in cases)
    fits = pd.DataFrame([fit for each in found for fit in each]).sort_values("excess")
    summary = fits.groupby("data").agg(
        searches=("excess", "size"),
        converged=("converged", "sum"),
        excess=("excess", "last"),
        worst=("model", "last"),
    )
    return summary.reset_index()


def _searches_with(costly: int, data: RealData, seed: int) -> list["Searched"]:
    print(f"Searching {data.name}, seed {seed}", file=sys.stderr, flush=True)
    path_search.COSTLY = costly
    return list(_searches(data, seed))


class Searched(NamedTuple):
    data: str
    model: str
    excess: float
    converged: bool


def _searches(data: RealData, seed: int) -> Iterator[Searched]:
    """ERRR's whole grid holds those of SRRR, MElastic and MLasso, and of each fixed α."""
    full = data.Y.shape[1]
    low = min(3, full - 1)
    ranks = "cv" if data.name in CHEAP_GRIDS else [low, full]
    scaled = seed % 2 == 1
    folds = KFold(5, shuffle=True, random_state=seed)
    settings = {"cv": folds, "standardize": scaled, "scale_y": scaled}
    proposed = _whole_grid(PCSRRRCV(rank=ranks, **settings), data, seed)
    elastic = _whole_grid(ERRRCV(rank=ranks, **settings), data, seed)
    cases = [
        (PCSRRRCV(rank=ranks), proposed),
        (PCSRRRCV(rank=low), proposed.query(f"rank == {low}")),
        (ERRRCV(rank=ranks), elastic),
        (SRRRCV(rank=ranks), elastic.query("alpha == 1")),
        (MElasticCV(), elastic.query(f"rank == {full}")),
        (MLassoCV(), elastic.query(f"rank == {full} and alpha == 1")),
    ]
    for alpha in FIXED_ALPHAS:
        fixed = elastic[elastic["alpha"] == alpha]
        cases.append((MElasticCV(alpha=alpha), fixed[fixed["rank"] == full]))
        cases.append((ERRRCV(alpha=alpha, rank=low), fixed[fixed["rank"] == low]))
    for model, grid in cases:
        label = f"{model!r}, seed {seed}"
        model.set_params(**settings).fit(data.X, data.filled)
        excess = model.cv_error_.min() / grid["cv_error"].min() - 1
        yield Searched(data.name, label, excess, model.converged_)


def _whole_grid(model: Tuned, data: RealData, seed: int) -> pd.DataFrame:
    path = Path(f"build/whole-grids/{REVISION}/{data.name}-{type(model).__name__}-{seed}.csv")
    if not path.exists():
        model.set_params(early_stop=False).fit(data.X, data.filled)
        write_file(path, pd.DataFrame(model.cv_results_).to_csv(index=False))
    return pd.read_csv(path)
