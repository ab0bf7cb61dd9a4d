"""The parts of a config that name users' code → methods and metrics."""

import inspect
import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.limits import MAX_CANDIDATES
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.config.schema import MetricSection, PluginSection, parse
from pcsrrr_sim.study.measuring import UsersMetric
from pcsrrr_sim.study.methods.estimators import own_settings
from pcsrrr_sim.study.methods.users import (
    UsersEstimator,
    UsersFunction,
    UsersMethod,
    users_revision,
)
from pcsrrr_sim.study.plugins.finding import (
    DOTS,
    REQUIRED,
    description_of,
    find_plugin,
    in_child,
    parameters_of,
)
from pcsrrr_sim.study.plugins.plugin import Plugin, PluginError, loaded, users_code
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import RESERVED, WARNING
from pcsrrr_sim.study.sections import as_list

_METRIC_ARGUMENTS = ("coef", "data", "fit")


def read_users_method(document: Document, key: Key, given: Any, folder: Path) -> UsersMethod:
    """Find the estimator or function that a method's entry names, and check its parameters."""
    section = parse(PluginSection, given, document, key)
    grid, reference = _grid(document, key, section.params), section.estimator
    origin = document.origin(folder)
    try:
        plugin = find_plugin(reference, origin, document.objects)
        is_function = isinstance(plugin, RPlugin) or in_child(origin, _takes_data, plugin)
        description = description_of(plugin, origin)
        declared = parameters_of(plugin, origin)
    except PluginError as error:
        raise document.error((*key, "estimator"), str(error)) from None
    fingerprint = _fingerprint(plugin, section.files, document, key, folder)
    named = [name for name in declared if name != DOTS]
    for name in named[: 2 * is_function]:  # X and Y
        del declared[name]
    document.check_parameters((*key, "params"), grid, declared, plugin.name)
    kind = UsersFunction if is_function else UsersEstimator
    method = kind(plugin, grid, fingerprint, section.missing, description=description)
    if not isinstance(method, UsersEstimator):
        return replace(method, revision=users_revision(bool(method.tuned)))
    try:
        own, folds, absent = in_child(origin, _examine, method)
    except PluginError as error:
        cause = f"cannot construct {plugin.name}: {error}"
        raise document.error((*key, "params"), cause) from None
    if absent:
        cause = f"{plugin.name} has no {absent[0]} method. Derive it from sklearn's BaseEstimator"
        raise document.error((*key, "estimator"), cause)
    return replace(method, own_settings=own, revision=users_revision(bool(method.tuned), folds))


def read_users_metric(document: Document, name: str, factors: Any, folder: Path) -> UsersMetric:
    """Find the function that an entry of `metrics:` names, and check its name."""
    key, given = ("metrics", name), document.data["metrics"][name]
    if not re.fullmatch(r"[^\W\d][\w.-]*", name):
        raise document.error(key, "a metric's name is one word. Its heading may be any text")
    if name in (*RESERVED, *factors, WARNING, "at_edge"):
        raise document.error(key, "replicates.csv has a column of this name already")
    section = parse(
        MetricSection, {"function": given} if isinstance(given, str) else given, document, key
    )
    try:
        plugin = find_plugin(section.function, document.origin(folder), document.objects)
        if isinstance(plugin, RPlugin):
            raise PluginError("a metric must be a function in Python")
        declared = parameters_of(plugin, document.origin(folder))
    except PluginError as error:
        raise document.error(key, str(error)) from None
    named = [each for each in declared if each != DOTS]
    required = sum(declared[each] is REQUIRED for each in named)
    if len(named) < len(_METRIC_ARGUMENTS) - 1 or required > len(_METRIC_ARGUMENTS):
        raise document.error(
            key, "must be a function of two arguments, coef and data, or of fit too"
        )
    sees_fit = required == len(_METRIC_ARGUMENTS) or named[2:3] == ["fit"]
    fingerprint = _fingerprint(plugin, section.files, document, key, folder)
    better = {"lower": -1, "higher": 1, "neither": 0}[section.better]
    return UsersMetric(plugin, fingerprint, section.heading or name, better, sees_fit)


def _examine(method: UsersEstimator) -> tuple[tuple[str, ...], list[str], list[str]]:
    """Construct an estimator. Return its own settings, its open folds, and what it lacks."""
    with users_code(0):
        estimator = method.build()
        own = tuple(name for name in own_settings(estimator) if name not in method.grid)
        folds = replace(method, own_settings=own).open_folds(estimator)
    needed = ("fit", "predict", *(("get_params", "set_params") if method.tuned else ()))
    return own, folds, [name for name in needed if not hasattr(estimator, name)]


def _takes_data(plugin: Plugin) -> bool:
    """Say whether a plug-in is a function of X and Y, and not one that makes an estimator."""
    made = loaded(plugin)
    if inspect.isclass(made) or not callable(made):
        return False
    return [name.lower() for name in inspect.signature(made).parameters][:2] == ["x", "y"]


def _fingerprint(
    plugin: Plugin, files: list[str], document: Document, key: Key, folder: Path
) -> str:
    try:
        return document.fingerprint(plugin, files, folder)
    except InputError as error:
        raise document.error((*key, "files"), str(error)) from None


def _grid(document: Document, key: Key, params: dict[str, Any]) -> dict[str, list[Any]]:
    grid = {}
    for name, given in sorted(params.items()):
        distinct = {json.dumps(value, sort_keys=True): value for value in as_list(given)}
        if not distinct:
            raise document.error((*key, "params", name), "must not be empty")
        grid[name] = sorted(distinct.values(), key=sort_key)
    count = math.prod(map(len, grid.values()))
    if count > MAX_CANDIDATES:
        cause = f"its lists cross to {count:,} points; the limit is {MAX_CANDIDATES:,}"
        raise document.error((*key, "params"), cause)
    return grid
