"""Five public data sets, from R packages. configs/contest says where to get each."""

import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rdata

from benchmarks.common import FOLDS, N_LAMS, Problem
from pcsrrr_sim.arrays import Floats

SETS: dict[str, tuple[str, Any]] = {
    "yeast": ("yeast.RData", lambda r: (r["yeast"]["x"], r["yeast"]["y"])),
    "mice": ("mice.RData", lambda r: (r["mice"]["x"], r["mice"]["y"])),
    "meats": ("meats.RData", lambda r: (r["meats"].iloc[:, :100], r["meats"].iloc[:, 100:])),
    "liver": (
        "liver.toxicity.rda",
        lambda r: (r["liver.toxicity"]["gene"], r["liver.toxicity"]["clinic"]),
    ),
    "wheat": ("wheat.RData", lambda r: (r["wheat.X"], r["wheat.Y"])),
}


def real_sets() -> Iterator[tuple[str, Floats, Floats]]:
    """Yield each set that is in the folder ``$DATA``, or else ``data/``, as it is distributed."""
    folder = Path(os.environ.get("DATA") or "data")
    for name, (file, pick) in SETS.items():
        if not (folder / file).exists():
            print(f"Skipping {name}: there is no {folder / file}.", file=sys.stderr)
            continue
        with warnings.catch_warnings(action="ignore"):
            X, Y = pick(rdata.read_rda(folder / file))
        yield name, np.array(X, float), np.array(Y, float)


def races() -> list[Problem]:
    """Standardise X and Y, and follow λ for two decades; for four on the spectra."""
    problems = []
    for name, *raw in real_sets():
        X, Y = ((each - each.mean(axis=0)) / each.std(axis=0) for each in raw)
        top = np.linalg.norm(X.T @ Y, axis=1).max()
        lams = top * np.geomspace(1, 1e-4 if name == "meats" else 1e-2, N_LAMS)
        fold = np.random.default_rng(1).permutation(len(X)) % FOLDS + 1
        problems.append(Problem(name, X, Y, None, fold, lams, 1.0))
    return problems
