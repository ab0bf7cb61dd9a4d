"""A config's ``module:name`` → a plug-in that is known to load."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.plugins.calling import explain, users_code
from pcsrrr_sim.study.plugins.live import LIVE, LivePlugin
from pcsrrr_sim.study.plugins.source import SourcePlugin

Plugin = SourcePlugin | LivePlugin


class PluginError(Exception):
    """A plug-in cannot be loaded."""


def find_plugin(reference: str, folder: Path, objects: Mapping[str, Any]) -> Plugin:
    """``objects`` holds, by reference, whatever was handed over from Python."""
    module, _, name = reference.rpartition(":")
    if module == LIVE and reference not in objects:
        raise PluginError(f"{name} was defined in Python, so only run_study can be given it again")
    if not name or not all(module.removeprefix("./").split(".")):
        raise PluginError(f"expected module:name, such as my_file:MyClass, not {reference!r}")
    try:
        if module == LIVE:
            return LivePlugin.of(objects[reference])
        plugin = SourcePlugin.find(reference, folder)
        with users_code(0):
            plugin.load()
    except (Exception, SystemExit) as error:
        hint = f". Modules are looked for in {folder}, then among those installed"
        cause = explain(error) + hint * isinstance(error, ModuleNotFoundError)
        raise PluginError(f"cannot load {reference}: {cause}") from None
    return plugin


def hash_files(patterns: Sequence[str], folder: Path) -> dict[str, str]:
    """Hash the files that a plug-in reads. A pattern may be a glob, or a folder."""
    hashes = {}
    for pattern in patterns:
        path = folder / Path(pattern).expanduser()
        root, rest = (Path(path.anchor), path.relative_to(path.anchor))
        matches = [path] if path.exists() else sorted(root.glob(str(rest)))
        files = [f for each in matches for f in [each, *sorted(each.rglob("*"))] if f.is_file()]
        if not files:
            raise PluginError(f"there is no file {path}")
        whole = hashlib.sha256()
        for file in (each for each in files if "__pycache__" not in each.parts):
            try:
                with file.open("rb") as content:
                    whole.update(hashlib.file_digest(content, "sha256").digest())
            except OSError as error:
                raise PluginError(f"{file} cannot be read ({error.strerror})") from None
        hashes[pattern] = whole.hexdigest()[:24]
    return hashes
