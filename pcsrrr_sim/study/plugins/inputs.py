"""Which files are the user's, and which of those their code has read."""

import importlib.util
import os
import site
import sysconfig
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from pcsrrr_sim.study.identity import hash_of_file

_COMPILED = (".pyc", ".nbi", ".nbc")  # Python's and numba's caches, which change no result


@cache
def is_users_source(file: str) -> bool:
    """Say whether a file is Python code that is neither installed nor ours."""
    path = Path(file).absolute()
    return path.suffix == ".py" and _is_users(path)


class Inputs:
    """Notes the files that users' code opens by other means than import.

    Python code counts wherever it lies, as runpy and exec read it. Any other file counts if it
    lies in the config's folder or the working one, and was there before the run. Files that
    the code writes, such as logs, are not inputs.
    """

    def __init__(self, folder: str) -> None:
        self._folders = (Path(folder).absolute(), Path.cwd())
        self._start = time.time()
        self._outputs: set[str] = set()

    def note(self, file: object, flags: int, hashes: dict[str, str]) -> None:
        """Add the hash of a file that is being opened, if it is an input."""
        if not isinstance(file, str | os.PathLike):  # a file descriptor
            return
        path = Path(_source_of(os.fsdecode(file))).absolute()
        name = str(path)
        if flags & (os.O_WRONLY | os.O_RDWR) and path.suffix != ".py":
            self._outputs.add(name)
        if name in hashes or name in self._outputs:
            return
        with suppress(OSError):
            if path.is_file() and (is_users_source(name) or self._is_data(path)):
                hashes[name] = ""  # so that reading it here is not noted again
                hashes[name] = hash_of_file(path)

    def remove_outputs(self, hashes: dict[str, str]) -> None:
        """Take out the files that were read first, and written later."""
        for name in self._outputs & hashes.keys():
            del hashes[name]

    def _is_data(self, path: Path) -> bool:
        if path.suffix in _COMPILED or not any(map(path.is_relative_to, self._folders)):
            return False
        return _is_users(path) and path.stat().st_mtime <= self._start


def _source_of(file: str) -> str:
    if file.endswith(".pyc"):
        with suppress(ValueError):
            return importlib.util.source_from_cache(file)
    return file


def _is_users(path: Path) -> bool:
    is_ours = path.is_relative_to(Path(__file__).parents[2])
    return not is_ours and not any(map(_holds_installed_packages, path.parents))


@cache
def _holds_installed_packages(folder: Path) -> bool:
    known = [sysconfig.get_path("stdlib"), *site.getsitepackages()]
    if folder in map(Path, known) or folder.name in ("site-packages", "dist-packages"):
        return True
    return any(folder.glob("*.dist-info/RECORD"))  # as pip's --target leaves them
