"""python -m benchmarks [NAME]..., where a name is a key of BENCHMARKS."""

import sys

from threadpoolctl import threadpool_limits

from benchmarks import (
    algorithm1,
    gaps,
    held_out,
    intervals,
    peers,
    reading,
    release,
    scale,
    search,
    selection,
    statements,
    table1,
)
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.storage.manifest import processor

BENCHMARKS = {
    "table1": table1.main,
    "algorithm1": algorithm1.main,
    "race": peers.main,
    "scale": scale.main,
    "early-stop": search.on_the_paper,
    "search": search.on_real_data,
    "costly": search.with_every_model_costly,
    "release": release.main,
    "release-tables": release.tables,
    "hsmice": release.on_the_largest,
    "gaps": gaps.main,
    "own-gaps": gaps.own_gaps,
    "statements": statements.main,
    "named": statements.named_on_noise,
    "selection": selection.main,
    "sets-time": selection.times,
    "intervals": intervals.main,
    "coverage": held_out.intervals,
    "folds": held_out.folds,
    "rows": held_out.rows,
    "scaling": held_out.scaling,
    "reading": reading.main,
}

if __name__ == "__main__":
    names = sys.argv[1:] or ["table1", "race"]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}.")
    ensure_compiled()
    print(f"Processor: {processor()}")
    with threadpool_limits(1):
        for name in names:
            BENCHMARKS[name]()
