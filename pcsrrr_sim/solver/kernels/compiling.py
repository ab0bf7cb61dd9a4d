"""Compilation with numba, cached once for an installation."""

import getpass
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN must stay detectable.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}
_INTERNAL: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_INTERNAL, **_OPTIONS)(function))


def in_place(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references."""
    return cast(Function, numba.njit(**_INTERNAL, _nrt=False, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def cache_folder() -> Path:
    """Return the first writable place for machine code.

    numba notices edits only to an entry point's own file, so the folder is named
    after every compiled source.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{package}{sys.version}{numba.__version__}".encode())
    for source in sorted(package.glob("*.py")):
        if re.search(rb"solver.compiling import|numba", text := source.read_bytes()):
            digest.update(text)
    places = [package / "__pycache__", user_cache_path("pcsrrr-sim")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen))
    name = f"kernel-{digest.hexdigest()[:16]}"
    for place in places:
        if _is_writable(place / name):
            return place / name
    return _private_temporary_folder() / name


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path:
    """Machine code is run when loaded, so it may come only from the user's own folder."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"pcsrrr-sim-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if isinstance(user, int) and folder.lstat().st_uid != user:
        return Path(tempfile.mkdtemp(prefix="pcsrrr-sim-"))
    return folder
