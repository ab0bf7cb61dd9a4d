"""What every kind of plug-in offers, and the record of the files that it has run."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Protocol

from pcsrrr_sim.study.identity import hash_of_file
from pcsrrr_sim.study.plugins.importing import Origin

Code = dict[str, str]  # the hash of each file, by its path from the config's folder


class PluginError(Exception):
    """A plug-in cannot be loaded."""


class Plugin(Protocol):
    """A user's class, function or estimator."""

    @property
    def module(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def origin(self) -> Origin: ...

    def fingerprint(self) -> str:
        """Hash the code that it carries to a worker."""

    def running(self) -> AbstractContextManager[None]:
        """Return the context in which it is loaded and called."""

    def load(self) -> Any: ...

    def files_run(self) -> Mapping[str, str]:
        """Return the hash of each file that it has run in this process, beside what it carries."""


def code_of(plugin: Plugin | None) -> Code:
    """Return what a record keeps, to show later that those files are still the same."""
    if plugin is None:
        return {}
    code = {}
    for file, content in plugin.files_run().items():
        name = file
        with suppress(ValueError):  # it is on another Windows drive
            name = os.path.relpath(file, plugin.origin.folder)
        code[Path(name).as_posix()] = content
    return code


class CurrentFiles:
    """The files beside a config, as they are now."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._hashes: dict[str, str | None] = {}

    def first_changed(self, code: Code) -> str | None:
        return next((name for name in code if self._hash(name) != code[name]), None)

    def _hash(self, name: str) -> str | None:
        if name not in self._hashes:
            self._hashes[name] = None
            with suppress(OSError):
                path = Path(os.path.normpath(self._folder / name))
                self._hashes[name] = hash_of_file(path)
        return self._hashes[name]
