"""5-fold CV and a refit, against adelie: the same data, folds and grid."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.common import N_LAMS, ONE_THREAD, Race, can_run, show, timed
from benchmarks.real_data import RACES, race, real_sets
from pcsrrr_sim import MLassoCV
from pcsrrr_sim.common.arrays import Floats

# adelie needs numpy < 2, and so an environment of its own.
ADELIE_PYTHON = str(Path(os.environ.get("ADELIE_PYTHON", ".venv-adelie/bin/python")).absolute())


class Answer(NamedTuple):
    seconds: float
    violation: float
    position: int  # of the chosen λ


def main() -> None:
    if not can_run([ADELIE_PYTHON, "-c", "import adelie"]):
        print("race is skipped: it needs adelie.")
        return
    rows, ratios = [], []
    for problem in map(race, real_sets(RACES)):
        print(f"Timing {problem.name}", file=sys.stderr)
        own, theirs = _ours(problem), _adelie(problem)
        ratios.append(theirs.seconds / own.seconds)
        cells = [f"{each.seconds:.3g} ({each.violation:.1g})" for each in (own, theirs)]
        rows.append([problem.name, *cells, f"{ratios[-1]:.1f}×", own.position == theirs.position])
    if rows:
        show(
            "MLasso: seconds (KKT violation over λ).",
            ["data", "pcsrrr-sim", "adelie", "ratio", "same λ"],
            [*rows, ["median", "", "", f"{median(ratios):.1f}×", ""]],
        )


def _ours(problem: Race) -> Answer:
    model = MLassoCV(problem.lams, cv=problem.splits)
    seconds, _ = timed(lambda: model.fit(problem.X, problem.Y))
    assert len(model.lams_) == N_LAMS
    return _answer(problem, seconds, model.lam_, model.coef_.T)


def _adelie(problem: Race) -> Answer:
    """Run a script that reads the problem from its folder, and times itself."""
    command = [ADELIE_PYTHON, str(Path(__file__).with_name("run_adelie.py"))]
    with tempfile.TemporaryDirectory() as name:
        for part in ("X", "Y", "fold", "lams"):
            np.asarray(getattr(problem, part), float).tofile(Path(name) / part)
        subprocess.run(command, cwd=name, env=ONE_THREAD, check=True)
        seconds, lam, *coefs = np.loadtxt(Path(name) / "answer.txt")
    return _answer(problem, seconds, lam, np.reshape(coefs, (problem.X.shape[1], -1)))


def _answer(problem: Race, seconds: float, lam: float, B: Floats) -> Answer:
    position = int(abs(np.log(problem.lams / lam)).argmin())
    return Answer(seconds, problem.violation(lam, B), position)
