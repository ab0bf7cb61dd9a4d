"""Calling users' code: reproducibly, and with what it says kept."""

import multiprocessing
import random
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pcsrrr_sim.study.plugins.importing import IMPORTER, ONE_AT_A_TIME
from pcsrrr_sim.study.plugins.plugin import Plugin


@contextmanager
def users_code(plugin: Plugin, seed: int, notes: list[Warning] | None = None) -> Iterator[None]:
    """Seed it, give it one thread, keep its printing out of the results, and note its warnings."""
    with (
        ONE_AT_A_TIME,
        threadpool_limits(1),
        plugin.running(),
        redirect_stdout(sys.stderr),
        _seeded(seed),
        _able_to_start_processes(),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # it comes whenever garbage is collected
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)  # of our threads
        try:
            yield
        finally:
            if notes is not None:
                notes += [each.message for each in caught if isinstance(each.message, Warning)]


def explain(error: BaseException) -> str:
    """Describe an exception in one line, with its place if that is in a user's file."""
    files, trace = IMPORTER.files, traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in trace if frame.filename in files]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """The caller's own streams go on afterwards, which matters in a notebook."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


@contextmanager
def _able_to_start_processes() -> Iterator[None]:
    """Undo what joblib's workers do to multiprocessing, in case a study runs inside one."""
    process = multiprocessing.current_process()
    daemon, process.daemon = process.daemon, False
    if str(multiprocessing.get_start_method(allow_none=True)).startswith("loky"):
        multiprocessing.set_start_method(None, force=True)
    try:
        yield
    finally:
        process.daemon = daemon
