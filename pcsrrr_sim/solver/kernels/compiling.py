"""Compilation with numba, cached once for an installation."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN must stay detectable.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}
# These and `_nrt` are undocumented, so pyproject.toml bounds numba. Without them, Tables 1 to 4
# take a fifth longer.
_INTERNAL: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_INTERNAL, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function within its one caller.

    numba optimises a callee again at every level above it, so depth costs compile time.
    """
    return cast(Function, numba.njit(inline="always", **_INTERNAL, **_OPTIONS)(function))


def in_place(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references."""
    return cast(Function, numba.njit(**_INTERNAL, _nrt=False, **_OPTIONS)(function))


def in_order(function: Function) -> Function:
    """Compile as :func:`in_place` does, but add terms in the order in which they are written."""
    options = _OPTIONS | {"fastmath": {"contract"}}
    return cast(Function, numba.njit(**_INTERNAL, _nrt=False, **options)(function))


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
    """Return the place for machine code.

    numba notices edits only to an entry point's own file, so the folder is named
    after every compiled source. It is named after the processor too, since the nodes
    of a cluster share a home folder but not their machine code.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{package}{sys.version}{numba.__version__}".encode())
    digest.update(binding.get_host_cpu_name().encode())
    for source in sorted(package.glob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pcsrrr-sim")
    return Path(home, f"kernel-{digest.hexdigest()[:16]}")
