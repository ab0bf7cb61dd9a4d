"""5-fold CV and refit, against glmnet, adelie and scikit-learn: same data, folds and grid."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from benchmarks.common import N_LAMS, ONE_THREAD, Race, can_run, show, timed
from benchmarks.real_data import RACES, race, real_sets
from pcsrrr_sim import MLassoCV

HERE = Path(__file__).parent
PATIENCE = 20  # seconds; some peers would take many minutes
ADELIE_PYTHON = os.environ.get("ADELIE_PYTHON", ".venv-adelie/bin/python")


class Answer(NamedTuple):
    seconds: float
    violation: float
    position: int  # of the chosen λ


GAVE_UP = -1  # as a position


def ours(problem: Race) -> Answer:
    model = MLassoCV(problem.lams, cv=problem.splits)
    seconds, _ = timed(lambda: model.fit(problem.X, problem.Y))
    assert len(model.lams_) == N_LAMS
    return _answer(problem, seconds, model.lam_, model.coef_.T)


def scikit_learn(problem: Race) -> Answer:
    return _external(problem, [sys.executable, str(HERE / "run_scikit_learn.py")])


def glmnet(problem: Race) -> Answer:
    return _external(problem, ["Rscript", str(HERE / "run_glmnet.R")])


def adelie(problem: Race) -> Answer:
    return _external(problem, [_adelie_python(), str(HERE / "run_adelie.py")], 10 * PATIENCE)


def on_real_data() -> None:
    """Race adelie alone: the other peers pass the time limit on most of the larger sets."""
    _race([race(data) for data in real_sets(RACES)], ["adelie"])


def on_small_real_data() -> None:
    _race([race(data) for data in real_sets(RACES[:5])], ["glmnet", "scikit-learn"])


def _race(problems: list[Race], names: list[str]) -> None:
    if not problems:
        return
    has_glmnet = can_run(["Rscript", "-e", "library(glmnet)"])
    has_adelie = can_run([_adelie_python(), "-c", "import adelie"])
    peers: dict[str, tuple[Callable[[Race], Answer], bool]] = {
        "glmnet": (glmnet, has_glmnet),
        "adelie": (adelie, has_adelie),
        "scikit-learn": (scikit_learn, True),
    }
    rows, ratios = [], {name: list[float]() for name in names}
    for problem in problems:
        print(f"Timing {problem.name}", file=sys.stderr)
        own = ours(problem)
        rows.append([problem.name, _cell(own, own)])
        for name in names:
            solve, installed = peers[name]
            if not installed:
                rows[-1].append("skipped")
                continue
            answer = solve(problem)
            ratios[name].append(answer.seconds / own.seconds)
            rows[-1].append(f"{_cell(answer, own)}, {ratios[name][-1]:.1f}×")
    means = [f"{geometric_mean(r):.1f}×" if r else "not installed" for r in ratios.values()]
    for k, column in enumerate(list(zip(*rows, strict=True))[2:]):
        if any(cell.startswith("over") for cell in column):
            means[k] = f"over {means[k]}"
    show(
        "MLasso: seconds (KKT violation over λ), and the ratio to ours. * It chose another λ.",
        ["problem", "pcsrrr-sim", *names],
        [*rows, ["geometric mean", "1×", *means]],
    )


def _cell(answer: Answer, own: Answer) -> str:
    if answer.position == GAVE_UP:
        return f"over {answer.seconds:.0f}"
    mark = "" if answer.position == own.position else "*"
    return f"{answer.seconds:.3g} ({answer.violation:.1g}){mark}"


def _answer(problem: Race, seconds: float, lam: float, B: np.ndarray) -> Answer:
    position = int(abs(np.log(problem.lams / lam)).argmin())
    return Answer(seconds, problem.violation(lam, B), position)


def _external(problem: Race, command: list[str], patience: float = PATIENCE) -> Answer:
    """Run a script that reads the problem from its folder, and times itself."""
    with tempfile.TemporaryDirectory() as name:
        for part in ("X", "Y", "fold", "lams"):
            np.asarray(getattr(problem, part), float).tofile(Path(name) / part)
        try:  # allowing it some time to start
            subprocess.run(command, cwd=name, env=ONE_THREAD, check=True, timeout=patience + 6)
        except subprocess.TimeoutExpired:
            return Answer(patience, np.nan, GAVE_UP)
        seconds, lam, *coefs = np.loadtxt(Path(name) / "answer.txt")
    return _answer(problem, seconds, lam, np.reshape(coefs, (problem.X.shape[1], -1)))


def _adelie_python() -> str:
    """adelie needs numpy < 2, and so usually an environment of its own."""
    return str(Path(ADELIE_PYTHON).absolute()) if Path(ADELIE_PYTHON).exists() else sys.executable
