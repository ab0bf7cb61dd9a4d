"""Public data sets, read from the folder ``$DATA``, or else ``data/``.

docs/performance.md says where each comes from.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rdata

from benchmarks.common import FOLDS, N_LAMS, Race
from pcsrrr_sim.common.arrays import Floats

# Files as R packages distribute them, and how X and Y are taken from each.
R_FILES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "yeast": ("yeast.RData", lambda r: (r["yeast"]["x"], r["yeast"]["y"])),
    "mice": ("mice.RData", lambda r: (r["mice"]["x"], r["mice"]["y"])),
    "meats": ("meats.RData", lambda r: (r["meats"].iloc[:, :100], r["meats"].iloc[:, 100:])),
    "liver": (
        "liver.toxicity.rda",
        lambda r: (r["liver.toxicity"]["gene"], r["liver.toxicity"]["clinic"]),
    ),
    "wheat": ("wheat.RData", lambda r: (r["wheat.X"], r["wheat.Y"])),
    "chin07": ("chin07.rda", lambda r: (r["chin07"]["cn"].T, r["chin07"]["ge"].T)),
}
NEAR_INFRARED = ("meats", "corn", "nirsoil")
RACES = ("yeast", "mice", "meats", "liver", "wheat", "corn", "glass", "maize", "hsmice")


class RealData(NamedTuple):
    name: str
    X: Floats
    Y: Floats  # NaN where a response is missing
    groups: Any = None

    @property
    def filled(self) -> Floats:
        """Y, with each gap filled by its column's mean."""
        return np.asarray(np.where(np.isnan(self.Y), np.nanmean(self.Y, axis=0), self.Y))


def real_sets(names: Iterable[str]) -> Iterator[RealData]:
    """Yield the sets that are at hand. One that is not an R file is NAME.npz: X, Y and groups."""
    folder = Path(os.environ.get("DATA") or "data")
    for name in names:
        path = folder / (R_FILES[name][0] if name in R_FILES else f"{name}.npz")
        if not path.exists():
            print(f"Skipping {name}: there is no {path}.", file=sys.stderr)
        elif name in R_FILES:
            with warnings.catch_warnings(action="ignore"):
                X, Y = R_FILES[name][1](rdata.read_rda(path))
            yield RealData(name, np.array(X, float), np.array(Y, float))
        else:
            arrays = np.load(path)
            X, Y = arrays["X"].astype(float), arrays["Y"].astype(float)
            yield RealData(name, X, Y, arrays.get("groups"))


def standardized(matrix: Floats) -> Floats:
    return np.asarray((matrix - np.nanmean(matrix, axis=0)) / np.nanstd(matrix, axis=0))


def race(data: RealData) -> Race:
    """Standardise X and Y, and follow λ for two decades: four on spectra, one on hsmice."""
    X, Y = standardized(data.X), standardized(data.filled)
    decades = 4 if data.name in NEAR_INFRARED else 1 if data.name == "hsmice" else 2
    top = np.linalg.norm(X.T @ Y, axis=1).max()
    lams = top * np.geomspace(1, 10.0**-decades, N_LAMS)
    fold = np.random.default_rng(1).permutation(len(X)) % FOLDS + 1
    return Race(data.name, X, Y, fold, lams)
