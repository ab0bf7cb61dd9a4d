"""Get the compiled solver ready to be called."""

import sys
from contextlib import AbstractContextManager
from functools import cache

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.solver import path
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.kernels.columns import take
from pcsrrr_sim.solver.kernels.compiling import cache_folder
from pcsrrr_sim.solver.kernels.nonnegative import minimise_nonnegative
from pcsrrr_sim.solver.kernels.products import squared_errors, times, times_transposed
from pcsrrr_sim.solver.penalty import Groups


def check_compiler() -> None:
    """Refuse to run with numba switched off, which would take hours and round differently."""
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the solver must be compiled. Unset it.")


def solver_ready() -> AbstractContextManager[object]:
    """Return a context with one BLAS thread, in which the compiled solver can be called.

    The products are too small to gain from more threads, and one gives sums a fixed order.
    """
    ensure_compiled()
    return _threadpools().limit(limits=1)  # type: ignore[no-any-return]


@cache
def ensure_compiled() -> None:
    """Load the machine code. If it is absent, compile it, and say so."""
    check_compiler()
    np.empty(31_000_000, np.uint8)  # once it is freed, glibc reuses blocks up to its size
    if not any(cache_folder().rglob("*.nbi")):
        print("Compiling the solver, once for this installation (half a minute).", file=sys.stderr)
    _call_each_kernel()


def _call_each_kernel() -> None:
    """Call each entry point, which compiles it or reads it from the cache."""
    training = Dataset(np.eye(3), np.eye(3)).training_data(Coordinates())
    path.LambdaPath(training, path.Model(Groups.single(3), rank=2)).extend([0.1])
    minimise_nonnegative(np.eye(1), np.ones(1), np.ones(1), np.eye(1), 1, 0.0)
    squared_errors(np.ones((1, 1, 1)), np.eye(1), np.ones((1, 1, 1)))
    times_transposed(times(np.eye(3), np.eye(3)), take(np.eye(3), np.arange(3), np.arange(3)))


@cache
def _threadpools() -> ThreadpoolController:
    return ThreadpoolController()
