"""python -m benchmarks [peers] [methods] [scale] [workers] [early-stop]"""

import sys

from threadpoolctl import threadpool_limits

from benchmarks import early_stop, methods, peers, scale, workers
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.storage.publish import processor

BENCHMARKS = {
    "peers": peers.main,
    "methods": methods.main,
    "scale": scale.main,
    "workers": workers.main,
    "early-stop": early_stop.main,
}

if __name__ == "__main__":
    names = sys.argv[1:] or ["peers", "methods"]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}.")
    ensure_compiled()
    print(f"Processor: {processor()}")
    with threadpool_limits(1):
        for name in names:
            BENCHMARKS[name]()
