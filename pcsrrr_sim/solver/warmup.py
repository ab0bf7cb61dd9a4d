"""Compile the kernel once, however many processes need it at the same time."""

import json
import sys
import zlib
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path

import numba
import numpy as np
from filelock import FileLock
from threadpoolctl import ThreadpoolController

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.locking import has_locks
from pcsrrr_sim.solver import path
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.groups import Groups
from pcsrrr_sim.solver.kernels.columns import take
from pcsrrr_sim.solver.kernels.compiling import cache_folder
from pcsrrr_sim.solver.kernels.nonnegative import minimise_nonnegative
from pcsrrr_sim.solver.kernels.products import squared_errors, times, times_transposed
from pcsrrr_sim.writing import write_file

SEAL = "checksums.json"  # written last, so that it also shows that compiling was finished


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
    """Load the machine code. If it is absent or damaged, compile it under a lock, and say so."""
    check_compiler()
    np.empty(31_000_000, np.uint8)  # once it is freed, glibc reuses blocks up to its size
    folder = cache_folder()
    if not _is_sound(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # Without locks, several may compile at once. That is safe: numba replaces its files whole.
        with FileLock(folder / "compiling.lock") if has_locks(folder) else nullcontext():
            if not _is_sound(folder):
                _compile(folder)
    _call_each_kernel()


def _compile(folder: Path) -> None:
    reason = "once for this installation"
    if (folder / SEAL).exists():
        reason = "since its cached machine code is damaged"
    print(f"Compiling the solver, {reason} (half a minute).", file=sys.stderr)
    for file in _machine_code(folder):
        file.unlink(missing_ok=True)
    _call_each_kernel()
    checksums = {str(file.relative_to(folder)): _checksum(file) for file in _machine_code(folder)}
    write_file(folder / SEAL, json.dumps(checksums))


def _is_sound(folder: Path) -> bool:
    """Check the files before numba does: damaged machine code can crash, and not just raise."""
    try:
        checksums = json.loads((folder / SEAL).read_text())
        return all(_checksum(folder / name) == checksums[name] for name in checksums)
    except (OSError, ValueError, TypeError):
        return False


def _machine_code(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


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
