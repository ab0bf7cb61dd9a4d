"""What every kind of plug-in offers, and how users' code is called: seeded, with warnings kept."""

import errno
import os
import random
import shutil
import site
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from joblib import parallel_config

from pcsrrr_sim.errors import RESUME, RunError
from pcsrrr_sim.study.plugins.inputs import Input

FULL_DISK = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
LEAST_FREE_BYTES = 65536  # a disk with less counts as full, whatever the error says


class PluginError(Exception):
    """A plug-in cannot be loaded."""


@dataclass(frozen=True)
class Origin:
    """Where a study's code comes from."""

    folder: str  # of the config
    run_id: str  # differs each time that a config is read; no worker serves two


class Plugin(Protocol):
    """A user's class, function or estimator."""

    @property
    def module(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def fingerprint(self) -> str:
        """The hash of the code that it carries to a worker."""

    @property
    def inputs(self) -> Mapping[str, Input]:
        """The files of that code, by their paths from the config's folder."""

    def load(self) -> Any: ...


@cache
def is_users_source(file: str) -> bool:
    """Say whether a file is Python code that is neither installed nor ours."""
    path = Path(file).resolve()
    is_ours = path.is_relative_to(Path(__file__).resolve().parents[2])
    is_installed = any(map(_holds_installed_packages, path.parents))
    return path.suffix == ".py" and not is_ours and not is_installed


@cache
def _holds_installed_packages(folder: Path) -> bool:
    known = [
        Path(os.__file__).resolve().parent,
        *(Path(f).resolve() for f in site.getsitepackages()),
    ]
    if folder in known or folder.name in ("site-packages", "dist-packages"):
        return True
    return any(folder.glob("*.dist-info/RECORD"))  # as pip's --target leaves them


@contextmanager
def users_code(seed: int, notes: list[Warning] | None = None) -> Iterator[None]:
    """Seed the global random states, keep printing out of the results, and note the warnings.

    joblib runs the code's own loops here, since workers of its own would not be seeded.
    """
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    with (
        parallel_config("sequential"),
        redirect_stdout(sys.stderr),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # it comes whenever garbage is collected
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)  # of our threads
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])
            if notes is not None:
                notes += [each.message for each in caught if isinstance(each.message, Warning)]


def loaded(plugin: Plugin) -> Any:
    """Load a plug-in under a seed of its own, so that an import changes no replicate's numbers."""
    with users_code(0):
        return plugin.load()


def explain(error: BaseException) -> str:
    """Describe an error of users' code in one line, with its place if that is in their file.

    A full disk is not the code's fault, so it stops the run instead.
    """
    is_told = isinstance(error, OSError) and error.errno in FULL_DISK
    if is_told or shutil.disk_usage(tempfile.gettempdir()).free < LEAST_FREE_BYTES:
        raise RunError(f"A file cannot be written ({error}). Is the disk full? {RESUME}") from None
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_users_source(f.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
