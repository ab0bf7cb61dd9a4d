"""Table 1's MLasso and MElastic, here and in glmnet, on the same data and folds."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import FOLDS, ONE_THREAD, can_run, show
from pcsrrr_sim import MElasticCV
from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.solver.data.dataset import splits_of
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.designs.paper import PaperDesign, generate

DESIGNS = [PaperDesign(p=200, n=n, tau=tau) for n in (100, 500, 1000) for tau in (0.1, 0.2, 0.25)]
ALPHAS = {"MLasso": [1.0], "MElastic": [0.2, 0.4, 0.6, 0.8]}
REPLICATES = int(os.environ.get("REPLICATES", "3"))


def main() -> None:
    if not can_run(["Rscript", "-e", "library(glmnet)"]):
        print("table1 is skipped: it needs R and glmnet.")
        return
    rng, fits = np.random.default_rng(1), []
    for design in DESIGNS * REPLICATES:
        draw, fold = generate(design, rng), rng.permutation(design.n) % FOLDS + 1
        assert draw.B is not None
        for method, alphas in ALPHAS.items():
            for solver, fit in (("ours", _ours), ("glmnet", _glmnet)):
                seconds, coefs = fit(draw, fold, alphas)
                error = np.mean(np.square(draw.X_test @ (coefs - draw.B)))
                fits.append((method, design.n, solver, seconds, error))
    table = pd.DataFrame(fits, columns=["method", "n", "solver", "seconds", "error"])
    both = pd.concat([table, table.assign(n="all")])
    show(
        f"Mean CPU seconds and MSE_Y of a fit, over {REPLICATES} replicates of each scenario.",
        [
            "method",
            "n",
            "ours, s",
            "glmnet, s",
            "ratio",
            "our MSE_Y",
            "glmnet's",
            "difference (SE)",
        ],
        [[*keys, *_cells(part)] for keys, part in both.groupby(["method", "n"], sort=False)],
    )


def _cells(fits: pd.DataFrame) -> list[str]:
    ours, theirs = (fits[fits["solver"] == name].reset_index() for name in ("ours", "glmnet"))
    seconds = [each["seconds"].mean() for each in (ours, theirs)]
    differences = theirs["error"] - ours["error"]
    return [
        *(f"{each:.3g}" for each in seconds),
        f"{seconds[1] / seconds[0]:.0f}×",
        *(f"{each['error'].mean():.3f}" for each in (ours, theirs)),
        f"{differences.mean():.3f} ({differences.sem():.3f})",
    ]


def _ours(draw: Draw, fold: Ints, alphas: list[float]) -> tuple[float, Floats]:
    """Fit from the raw data. A study is quicker, since its methods share their cross-products."""
    model = MElasticCV(alpha=alphas, standardize=True, cv=splits_of(fold))
    start = time.process_time()
    model.fit(draw.X, draw.Y)
    return time.process_time() - start, model.coef_.T


def _glmnet(draw: Draw, fold: Ints, alphas: list[float]) -> tuple[float, Floats]:
    command = ["Rscript", str(Path(__file__).with_name("tune_glmnet.R")), *map(str, alphas)]
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"X": draw.X, "Y": draw.Y, "fold": fold}.items():
            np.asarray(array, float).tofile(Path(folder, name))
        printed = subprocess.check_output(command, cwd=folder, env=ONE_THREAD)
    seconds, *coefs = map(float, printed.split())
    return seconds, np.reshape(coefs, (draw.X.shape[1], -1))
