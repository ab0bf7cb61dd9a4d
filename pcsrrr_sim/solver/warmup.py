"""Compile the kernel once, however many processes need it at the same time."""

import sys
from contextlib import nullcontext
from functools import cache

import numba
import numpy as np
from filelock import FileLock

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.locking import has_locks
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.sample import Coordinates
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.compiling import cache_folder
from pcsrrr_sim.solver.kernels.nonnegative import minimise_nonnegative
from pcsrrr_sim.solver.kernels.products import times, times_transposed
from pcsrrr_sim.solver.path import Model, Path


def check_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the solver must be compiled. Unset it.")


@cache
def ensure_compiled() -> None:
    """Compile under a lock, with a message, unless the machine code is already cached."""
    check_compiler()
    np.empty(31_000_000, np.uint8)  # once it is freed, glibc reuses blocks up to its size
    done = cache_folder() / "compiled"
    if done.exists():
        return
    done.parent.mkdir(parents=True, exist_ok=True)
    # Without locks, several may compile at once. That is safe: numba replaces its files whole.
    with FileLock(done.with_suffix(".lock")) if has_locks(done.parent) else nullcontext():
        if done.exists():
            return
        print("Compiling the solver, once for this installation (half a minute).", file=sys.stderr)
        load_kernels()
        done.touch()


@cache
def load_kernels() -> None:
    """Call each entry point once, which compiles it or reads it from the cache."""
    sample = Dataset(np.eye(3), np.eye(3)).sample(Coordinates())
    Path(sample, Model(Groups.single(3), rank=2)).extend(np.array([0.1]))
    minimise_nonnegative(np.eye(1), np.ones(1), np.ones(1), np.eye(1), 1, 0.0)
    times_transposed(times(np.eye(3), np.eye(3)), np.eye(3))
