"""What every kind of plug-in offers, and which files are the user's."""

import os
import site
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol


class PluginError(Exception):
    """A plug-in cannot be loaded."""


@dataclass(frozen=True)
class Origin:
    """Where a study's code comes from."""

    folder: str  # of the config
    reading: str  # differs each time that a config is read; no worker serves two


class Plugin(Protocol):
    """A user's class, function or estimator."""

    @property
    def module(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def fingerprint(self) -> str:
        """The hash of the code that it carries to a worker."""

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
