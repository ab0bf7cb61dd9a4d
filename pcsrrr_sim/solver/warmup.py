"""Compile the kernel once, however many processes need it at the same time."""

import sys
from functools import cache

import numpy as np
from filelock import FileLock

from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.compiling import cache_folder
from pcsrrr_sim.solver.kernels.stretch import prediction_errors
from pcsrrr_sim.solver.path import Model, Path
from pcsrrr_sim.solver.sample import Dataset


@cache
def ensure_compiled() -> None:
    """Compile under a lock, with a message, unless the machine code is already cached."""
    done = cache_folder() / "compiled"
    if done.exists():
        return
    done.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(done.with_suffix(".lock")):
        if done.exists():
            return
        print("Compiling the solver, once for this installation (about a minute).", file=sys.stderr)
        groups = Groups.single(3)
        sample = Dataset(np.eye(3), np.eye(3)).samples(False, groups)[0]
        stretch = Path(sample, Model(groups, rank=2)).extend(np.array([0.1, 0.0]))
        prediction_errors(stretch.coefs, *sample.held_out(np.arange(2)))
        done.touch()
