"""Time and peak memory as the data grow, each size in a new process."""

import multiprocessing
import os
import resource
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.common import ONE_THREAD, show, varied
from pcsrrr_sim import PCSRRRCV, MLassoCV
from pcsrrr_sim.study.designs.paper import PaperDesign, generate

BASE = PaperDesign(grouped=False, n=1000, p=400, tau=0.1, n_test=1)
SIZES = {
    "n=1,000, p=400, q=5": BASE,
    "n=10,000": varied(BASE, n=10_000),
    "p=4,000 (the same 40 active)": varied(BASE, p=4000, tau=0.01),
    "p=4,000 (400 active)": varied(BASE, p=4000),
    "p=4,000 (1,000 active)": varied(BASE, p=4000, tau=0.25),
    "q=50": varied(BASE, q=50),
    "n=200, p=20,000 (100 active)": varied(BASE, n=200, p=20_000, tau=0.005),
    "the same, in 10 groups": varied(BASE, n=200, p=20_000, tau=0.005, grouped=True),
}


def peak_megabytes() -> float:
    """On Linux ru_maxrss starts at the parent's peak, so ask for this process's own."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def measure(design: PaperDesign, proposed: bool) -> tuple[float, float, int, bool]:
    data = generate(design, np.random.default_rng(1))
    MLassoCV().fit(data.X[:20, :5], data.Y[:20])  # load the kernel
    model = PCSRRRCV(rank=3, theta=0.003, groups=data.groups) if proposed else MLassoCV()
    start = time.perf_counter()
    model.fit(data.X, data.Y)
    seconds = time.perf_counter() - start
    return seconds, peak_megabytes(), int(model.coef_.any(axis=0).sum()), model.converged_


def main() -> None:
    os.environ.update(ONE_THREAD)
    rows = []
    base: dict[bool, float] = {}
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, design in SIZES.items():
            rows.append([name])
            for proposed in (False, True):
                seconds, peak, selected, converged = pool.apply(measure, (design, proposed))
                ratio = seconds / base.setdefault(proposed, seconds)
                rows[-1] += [f"{seconds:.2f} ({ratio:.1f}×)", f"{peak:.0f}"]
                rows[-1].append(str(selected) if converged else f"{selected} (unconverged)")
    show(
        "5-fold CV and refit with the default grid: seconds, peak MB and predictors selected.",
        ["size", "MLasso s", "MB", "selected", "Proposed s", "MB", "selected"],
        rows,
    )
