"""The problems that are timed, and how they are timed and checked."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from tabulate import tabulate

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.common.writing import write_file
from pcsrrr_sim.study.designs.paper import PaperDesign

T = TypeVar("T")

RESULTS = Path(__file__).parent / "results"
FOLDS, N_LAMS = 5, 30
MOST_RUNS, ENOUGH_SECONDS = 5, 3
ONE_THREAD = os.environ | {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


def varied(design: PaperDesign, **changes: object) -> PaperDesign:
    """Return a design with some keys changed."""
    return design.model_copy(update=changes)


@dataclass(frozen=True)
class Race:
    name: str
    X: Floats
    Y: Floats
    fold: Ints  # of each row, from 1
    lams: Floats

    @property
    def splits(self) -> list[tuple[Ints, Ints]]:
        held_out = [self.fold == k + 1 for k in range(FOLDS)]
        return [(np.flatnonzero(~rows), np.flatnonzero(rows)) for rows in held_out]

    def violation(self, lam: float, B: Floats) -> float:
        """Return the largest row-wise KKT violation of (p, q) coefficients, over λ."""
        X, Y = self.X - self.X.mean(axis=0), self.Y - self.Y.mean(axis=0)
        norms = np.linalg.norm(B, axis=1)
        gradient = X.T @ (Y - X @ B)
        gaps = np.linalg.norm(gradient - lam * B / np.where(norms, norms, 1)[:, None], axis=1)
        return float(max(np.where(norms > 0, gaps, gaps - lam).max(), 0) / lam)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Return the least time of up to five runs, stopping after three seconds, and the result."""
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def show(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n{title}\n\n{tabulate(rows, headers, 'github', disable_numparse=True)}", flush=True)


def save(name: str, table: pd.DataFrame) -> None:
    """Print figures that are no timings, and keep them where the manual takes them from."""
    write_file(RESULTS / f"{name}.csv", table.to_csv(index=False, float_format="%.5g"))
    print(f"\n{table.to_markdown(index=False, floatfmt='.3g')}", flush=True)


def save_again(name: str, table: pd.DataFrame, keys: list[str]) -> None:
    """Save rates in place of those with the same ``keys`` and kind of statement. Others stay."""
    path = RESULTS / f"{name}.csv"
    both = pd.concat([pd.read_csv(path) if path.exists() else table[:0], table], ignore_index=True)
    kinds = [*(both[key] for key in keys), both["statement"].str.partition(":")[0]]
    is_new = pd.Series(both.index >= len(both) - len(table))
    places = both.groupby(keys, sort=False).ngroup()[
        is_new | ~is_new.groupby(kinds).transform("any")
    ]
    rows = both.loc[places.sort_values(kind="stable").index]
    write_file(path, rows.to_csv(index=False, float_format="%.5g"))
    print(f"\n{table.to_markdown(index=False, floatfmt='.3g')}", flush=True)


def can_run(command: list[str]) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False
