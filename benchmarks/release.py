"""This checkout beside an earlier commit: the slowest default fits, Tables 1-4, and memory."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks.common import ONE_THREAD, show
from benchmarks.real_data import RealData, race, real_sets

COMMIT = os.environ.get("RELEASE", "a82570d")
TABLE_REPLICATES = 6
FIT = """
import json, re, sys, time
import numpy as np
from sklearn.model_selection import KFold
from pcsrrr_sim import PCSRRRCV, MLassoCV
data = dict(np.load(sys.argv[1]))
MLassoCV().fit(data["X"][:20, :5], data["Y"][:20])  # load the kernel
folds = KFold(5, shuffle=True, random_state=1)
if "lams" in data:
    model = MLassoCV(data["lams"], cv=folds)
else:
    model = PCSRRRCV(rank="cv", standardize=True, scale_y=True, groups=data.get("groups"), cv=folds)
start = time.perf_counter()
model.fit(data["X"], data["Y"])
seconds = time.perf_counter() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
print(json.dumps([seconds, model.cv_error_.min(), peak]))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = (Path(folder), Path.cwd())
        _default_fits(versions)
        _tables(versions)


def _default_fits(versions: tuple[Path, Path]) -> None:
    rows, gains = [], []
    for data in real_sets(["nirsoil", "glass", "maize", "hsmice"]):
        old, new = (_fit(version, data) for version in versions)
        if data.name != "hsmice":
            gains.append(old[0] / new[0])
        seconds = [f"{old[0]:.1f}", f"{new[0]:.1f}", f"{old[0] / new[0]:.1f}×"]
        memory = [f"{old[2]:.0f}", f"{new[2]:.0f}"]
        rows.append([data.name, *seconds, f"{new[1] / old[1] - 1:+.2%}", *memory])
    if gains:
        show(
            f"Default fits: {geometric_mean(gains):.1f}× as fast. hsmice is the race's MLassoCV.",
            ["data", f"{COMMIT}, s", "now, s", "speed", "CV error", f"{COMMIT}, MB", "now, MB"],
            rows,
        )


def _fit(version: Path, data: RealData) -> list[float]:
    arrays = {"X": data.X, "Y": data.filled}
    if data.name == "maize":
        arrays["groups"] = data.groups
    if data.name == "hsmice":
        problem = race(data)
        arrays = {"X": problem.X, "Y": problem.Y, "lams": problem.lams}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "data.npz"), allow_pickle=False, **arrays)
        return list(json.loads(_python(version, "-c", FIT, f"{folder}/data.npz")))


def _tables(versions: tuple[Path, Path]) -> None:
    rows = []
    for number in range(1, 5):
        old, new = (_fitting_seconds(version, f"table{number}") for version in versions)
        rows.append([f"Table {number}", f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}"])
    show(
        f"Seconds spent fitting {TABLE_REPLICATES} replicates.",
        ["study", COMMIT, "now", "ratio"],
        rows,
    )


def _fitting_seconds(version: Path, name: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        options = ["--replicates", str(TABLE_REPLICATES), "--jobs", "1", "--out", out]
        _python(version, "-m", "pcsrrr_sim", "run", f"configs/{name}.yaml", *options)
        return float(pd.read_csv(Path(out, name, "replicates.csv"))["seconds"].sum())


def _python(version: Path, *arguments: str) -> bytes:
    """Python imports from its working folder first, so this runs that version."""
    return subprocess.check_output([sys.executable, *arguments], cwd=version, env=ONE_THREAD)
