"""A config's ``module:name`` → a plug-in that is known to load. It is never imported here."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pcsrrr_sim.study.plugins.live import LIVE, LivePlugin
from pcsrrr_sim.study.plugins.plugin import Origin, Plugin, PluginError, explain, loaded
from pcsrrr_sim.study.plugins.processes import DiedError, child_for
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.plugins.source import SourcePlugin
from pcsrrr_sim.study.records import one_line

T = TypeVar("T")

_PLAIN = (str, int, float, list, dict, type(None))


class MissingModuleError(PluginError):
    """A plug-in, or something that it imports, was not found."""


def find_plugin(reference: str, origin: Origin, objects: Mapping[str, Any]) -> Plugin:
    """Find what ``module:name`` stands for. ``objects`` holds what was handed over from Python."""
    module, _, name = reference.rpartition(":")
    if _is_r_file(module, Path(origin.folder)):
        return RPlugin.find(reference, origin)
    if module == LIVE and reference not in objects:
        raise PluginError(f"{name} was defined in Python, so only run_study can be given it again")
    if not name or not all(module.removeprefix("./").split(".")):
        raise PluginError(f"expected module:name, such as my_file:MyClass, not {reference!r}")
    try:
        if module == LIVE:
            return _explaining(LivePlugin.of, objects[reference])
        return in_child(origin, SourcePlugin.find, reference, origin)
    except PluginError as error:
        cause = str(error)
        if isinstance(error, MissingModuleError):
            cause += f". Modules are looked for in {origin.folder}, then among those installed"
        raise PluginError(f"cannot load {reference}: {cause}") from None


def in_child(origin: Origin, function: Callable[..., T], *arguments: Any) -> T:
    """Call a function that runs users' code. Whatever goes wrong is a ``PluginError``."""
    try:
        with child_for(origin.run_id) as child:
            result: T = child.call(_explaining, function, *arguments)
    except DiedError:
        raise PluginError("it crashed Python, or a new Python process could not start") from None
    return result


def signature_of(plugin: Plugin) -> inspect.Signature:
    """Return a function's parameters, with their defaults as plain values."""
    made, parameters = loaded(plugin), []
    is_estimator = hasattr(made, "fit") and not callable(made)
    for each in inspect.signature(type(made) if is_estimator else made).parameters.values():
        default = each.default
        if isinstance(default, _PLAIN):
            default = json.loads(json.dumps(default, default=str, skipkeys=True))
        elif default is not each.empty:
            default = str(default)
        parameters.append(each.replace(default=default, annotation=each.empty))
    return inspect.Signature(parameters)


def defaults_of(plugin: Plugin, origin: Origin) -> dict[str, Any]:
    """Return the default of each of a plug-in's parameters that has one."""
    if isinstance(plugin, RPlugin):
        declared = dict(plugin.parameters or {})
    else:
        parameters = in_child(origin, signature_of, plugin).parameters
        declared = {name: each.default for name, each in parameters.items()}
    return {name: value for name, value in declared.items() if value is not inspect.Parameter.empty}


def description_of(plugin: Plugin, origin: Origin) -> str:
    """Return the first paragraph of a plug-in's docstring, or of the comment above it in R."""
    text = plugin.comment if isinstance(plugin, RPlugin) else in_child(origin, _docstring, plugin)
    text = re.sub(r":\w+:(?=`)|`", "", text)  # the markup of Sphinx
    return one_line(re.split(r"\n\s*\n", text.strip())[0])


def _docstring(plugin: Plugin) -> str:
    made = loaded(plugin)
    return str((made.func if isinstance(made, partial) else made).__doc__ or "")


def _explaining(function: Callable[..., T], *arguments: Any) -> T:
    try:
        return function(*arguments)
    except ModuleNotFoundError as error:
        raise MissingModuleError(explain(error)) from None
    except (Exception, SystemExit) as error:
        raise PluginError(explain(error)) from None


def _is_r_file(name: str, folder: Path) -> bool:
    """Say whether a reference names an R file.

    ``package.r`` is a Python module if there is such a package, and no such file.
    """
    if not name.lower().endswith(".r"):
        return False
    return (folder / name).exists() or not (folder / name[:-2] / f"{name[-1]}.py").exists()
