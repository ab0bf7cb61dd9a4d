"""python -m benchmarks [NAME]..., where a name is a key of BENCHMARKS."""

import sys

from threadpoolctl import threadpool_limits

from benchmarks import (
    gaps,
    methods,
    peers,
    products,
    reading,
    release,
    scale,
    search,
    trust,
    workers,
)
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.storage.manifest import processor

BENCHMARKS = {
    "race": peers.on_real_data,
    "other-peers": peers.on_small_real_data,
    "one-response": peers.with_one_response,
    "peers": peers.on_the_paper,
    "methods": methods.main,
    "scale": scale.main,
    "workers": workers.main,
    "early-stop": search.on_the_paper,
    "search": search.on_real_data,
    "release": release.main,
    "gaps": gaps.main,
    "own-gaps": gaps.own_gaps,
    "selection": trust.selection,
    "intervals": trust.intervals,
    "scaling": trust.scaling,
    "products": products.main,
    "reading": reading.main,
}

if __name__ == "__main__":
    names = sys.argv[1:] or ["race", "methods"]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}.")
    ensure_compiled()
    print(f"Processor: {processor()}")
    with threadpool_limits(1):
        for name in names:
            BENCHMARKS[name]()
