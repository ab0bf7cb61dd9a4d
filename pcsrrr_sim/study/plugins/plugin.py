"""What every kind of plug-in offers, the files behind it, and how users' code is called."""

import errno
import hashlib
import os
import random
import shutil
import site
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from joblib import parallel_config

from pcsrrr_sim.common.messages import RESUME, InputError, RunError
from pcsrrr_sim.study.records import HASH_DIGITS, hash_of

LARGEST_KEPT = 20_000_000  # bytes; a larger file is treated as data are, and only its hash is kept
_LITTER = {"__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db", "desktop.ini"}
FULL_DISK = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
LEAST_FREE_BYTES = 65536  # a disk with less counts as full, whatever the error says


class Input(NamedTuple):
    """One file. Its hash is the start of its SHA-256."""

    hash: str
    content: bytes | None = None  # None for data
    r_packages: tuple[tuple[str, str], ...] = ()  # that an R file uses, with their versions

    @property
    def is_data(self) -> bool:
        return self.content is None

    @classmethod
    def of_code(cls, content: bytes) -> "Input":
        return cls(hash_of(content), content)

    @classmethod
    def of_data(cls, path: Path) -> "Input":
        return cls(_sha256(path).hex()[:HASH_DIGITS])


def read_inputs(patterns: Sequence[str], folder: Path) -> dict[str, Input]:
    """Return the files that a plug-in reads, by their paths from the config's folder."""
    found = {}
    for file in (file for pattern in patterns for file in _files(pattern, folder)):
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        is_small = file.stat().st_size <= LARGEST_KEPT
        found[name.as_posix()] = (
            Input.of_code(file.read_bytes()) if is_small else Input.of_data(file)
        )
    return found


def hash_files(patterns: Sequence[str], folder: Path) -> dict[str, str]:
    """Hash the files that a plug-in reads. A pattern may be a glob, or a folder."""
    return {each: hash_of(b"".join(map(_sha256, _files(each, folder)))) for each in patterns}


def _files(pattern: str, folder: Path) -> Iterator[Path]:
    path = folder / Path(pattern).expanduser()
    root, rest = Path(path.anchor), path.relative_to(path.anchor)
    matches = [path] if path.exists() else sorted(root.glob(str(rest)))
    files = [f for each in matches for f in [each, *sorted(each.rglob("*"))] if f.is_file()]
    if not files:
        raise InputError(f"there is no file {path}")
    return (each for each in files if _LITTER.isdisjoint(each.parts))


def _sha256(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").digest()
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror})") from None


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
