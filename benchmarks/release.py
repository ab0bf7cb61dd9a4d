"""This checkout beside an earlier commit: the slowest default fits, Tables 1-4, and memory.

The two run at once, on a core each, so that a machine whose speed drifts treats them alike.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import ONE_THREAD, show
from benchmarks.real_data import RealData, real_sets, standardized
from pcsrrr_sim.common.arrays import Floats

COMMIT = os.environ.get("RELEASE", "0ea6032")
REPLICATES = int(os.environ.get("REPLICATES", "25"))
MOST_RUNS, ENOUGH_SECONDS = 3, 20  # of a default fit; one short run varies by a quarter
RUN = """
import atexit, os, runpy
atexit.register(lambda: print(sum(os.times()[:4])))  # this process's CPU time, and its children's
runpy.run_module("pcsrrr_sim", run_name="__main__")
"""
FIT = """
import json, re, sys, time
import numpy as np
from sklearn.model_selection import KFold
from pcsrrr_sim import PCSRRRCV
data = dict(np.load(sys.argv[1]))
PCSRRRCV().fit(data["X"][:20, :5], np.nan_to_num(data["Y"][:20]))  # load the kernels
folds = KFold(5, shuffle=True, random_state=int(sys.argv[2]))
model = PCSRRRCV(rank="cv", standardize=True, groups=data.get("groups"), cv=folds)
start = time.process_time()
model.fit(data["X"], data["Y"])
assert model.converged_
seconds = time.process_time() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
print(json.dumps([seconds, model.cv_error_.min(), peak]))
"""
SEEDS = {"nirsoil": (1,), "glass": (1,), "corn": (1,), "wheat": (1,), "maize": (1, 2, 3)}
HEADINGS = ["data", f"{COMMIT}, s", "now, s", "speed", "CV error", f"{COMMIT}, MB", "now, MB"]


def main() -> None:
    with _versions() as versions:
        rows = [_row(versions, data, s) for data in real_sets(SEEDS) for s in SEEDS[data.name]]
        show("Default fits, on one thread. maize is grouped by chromosome.", HEADINGS, rows)


def on_the_largest() -> None:
    """With its own gaps, only this checkout is timed."""
    with _versions() as versions:
        for data in real_sets(["hsmice"]):
            seconds, _, peak = _fit(versions[1], data.X, data.Y, None, 1)
            with_gaps = ["with its gaps", "", f"{seconds:.1f}", "", "", "", f"{peak:.0f}"]
            show("Default fits, on one thread.", HEADINGS, [_row(versions, data, 1), with_gaps])


@contextmanager
def _versions() -> Iterator[tuple[Path, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = Path(folder), Path.cwd()
        for version in versions:  # which compiles it
            _cpu_seconds("quick", 1, version)
        yield versions


def _row(versions: tuple[Path, Path], data: RealData, seed: int) -> list[str]:
    groups = data.groups if data.name == "maize" else None
    runs: list[list[list[float]]] = []
    with ThreadPoolExecutor(len(versions)) as pool:
        while len(runs) < MOST_RUNS and sum(run[0][0] for run in runs) < ENOUGH_SECONDS:
            fit = partial(_fit, X=data.X, Y=data.filled, groups=groups, seed=seed)
            runs.append(list(pool.map(fit, versions)))
    old, new = np.min(runs, axis=0)
    seconds = [f"{old[0]:.1f}", f"{new[0]:.1f}", f"{old[0] / new[0]:.2f}×"]
    memory = [f"{old[2]:.0f}", f"{new[2]:.0f}"]
    return [f"{data.name}, seed {seed}", *seconds, f"{new[1] / old[1] - 1:+.2%}", *memory]


def _fit(version: Path, X: Floats, Y: Floats, groups: Floats | None, seed: int) -> list[float]:
    arrays = {"X": standardized(X), "Y": standardized(Y)}
    if groups is not None:
        arrays["groups"] = groups
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "data.npz"), allow_pickle=False, **arrays)
        return list(json.loads(_python(version, "-c", FIT, f"{folder}/data.npz", str(seed))))


def tables() -> None:
    with _versions() as versions, ThreadPoolExecutor(len(versions)) as pool:
        seconds = {
            f"Table {k}": list(pool.map(partial(_cpu_seconds, f"table{k}", REPLICATES), versions))
            for k in range(1, 5)
        }
    seconds["all"] = list(np.sum(list(seconds.values()), axis=0))
    show(
        f"CPU seconds of a whole run, with {REPLICATES} replicates.",
        ["study", COMMIT, "now", "speed"],
        [
            [name, f"{old:.1f}", f"{new:.1f}", f"{old / new:.2f}×"]
            for name, (old, new) in seconds.items()
        ],
    )


def _cpu_seconds(name: str, replicates: int, version: Path) -> float:
    with tempfile.TemporaryDirectory() as out:
        options = ["--replicates", str(replicates), "--jobs", "1", "--out", out]
        printed = _python(version, "-c", RUN, "run", f"configs/{name}.yaml", *options)
    return float(printed.split()[-1])


def _python(version: Path, *arguments: str) -> bytes:
    """Python imports from its working folder first, so this runs that version."""
    return subprocess.check_output([sys.executable, *arguments], cwd=version, env=ONE_THREAD)
