"""A config's ``module:name`` → a plug-in that is known to load."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.plugins.calling import explain
from pcsrrr_sim.study.plugins.importing import Origin
from pcsrrr_sim.study.plugins.live import LIVE, LivePlugin
from pcsrrr_sim.study.plugins.plugin import Plugin, PluginError
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.plugins.source import SourcePlugin


def find_plugin(reference: str, origin: Origin, objects: Mapping[str, Any]) -> Plugin:
    """``objects`` holds, by reference, whatever was handed over from Python."""
    module, _, name = reference.rpartition(":")
    if _is_r_file(module, Path(origin.folder)):
        return RPlugin.find(reference, origin)
    if module == LIVE and reference not in objects:
        raise PluginError(f"{name} was defined in Python, so only run_study can be given it again")
    if not name or not all(module.removeprefix("./").split(".")):
        raise PluginError(f"expected module:name, such as my_file:MyClass, not {reference!r}")
    try:
        if module == LIVE:
            return LivePlugin.of(objects[reference], origin)
        return SourcePlugin.find(reference, origin)
    except (Exception, SystemExit) as error:
        cause = explain(error)
        if isinstance(error, ModuleNotFoundError):
            cause += f". Modules are looked for in {origin.folder}, then among those installed"
        raise PluginError(f"cannot load {reference}: {cause}") from None


def _is_r_file(name: str, folder: Path) -> bool:
    """``package.r`` is a Python module if there is such a package, and no such file."""
    if not name.lower().endswith(".r"):
        return False
    return (folder / name).exists() or not (folder / name[:-2] / f"{name[-1]}.py").exists()
