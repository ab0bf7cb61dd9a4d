"""A config's ``module:name`` → a plug-in that is known to load. It is never imported here."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from pcsrrr_sim.study.plugins.live import LIVE, LivePlugin
from pcsrrr_sim.study.plugins.plugin import Origin, Plugin, PluginError, explain, loaded
from pcsrrr_sim.study.plugins.processes import DiedError, child_for
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.plugins.source import SourcePlugin
from pcsrrr_sim.study.records import one_line

T = TypeVar("T")

REQUIRED, DOTS = inspect.Parameter.empty, "..."
_PLAIN = (str, int, float, list, dict, type(None))


class MissingModuleError(PluginError):
    """A plug-in, or something that it imports, was not found."""


def find_plugin(reference: str, origin: Origin, objects: Mapping[str, Any]) -> Plugin:
    """Find what ``module:name`` stands for. ``objects`` holds what was handed over from Python."""
    module, _, name = reference.rpartition(":")
    if module.lower().endswith(".r"):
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


def parameters_of(plugin: Plugin, origin: Origin) -> dict[str, Any]:
    """Return a plug-in's parameters with their defaults, or ``REQUIRED``.

    As in R, ``DOTS`` among them shows that it takes any other too.
    """
    if isinstance(plugin, RPlugin):
        return dict(plugin.parameters or {})
    return in_child(origin, _parameters, plugin)


def _parameters(plugin: Plugin) -> dict[str, Any]:
    made, found = loaded(plugin), {}
    is_estimator = hasattr(made, "fit") and not callable(made)
    for name, each in inspect.signature(type(made) if is_estimator else made).parameters.items():
        default = each.default
        if isinstance(default, _PLAIN):
            default = json.loads(json.dumps(default, default=str, skipkeys=True))
        elif default is not REQUIRED:
            default = str(default)
        if each.kind is not each.VAR_POSITIONAL:
            found[DOTS if each.kind is each.VAR_KEYWORD else name] = default
    return found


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
