"""The parts of a config that name users' code → methods and metrics."""

import inspect
import json
import math
import re
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.limits import MAX_CANDIDATES
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.config.schema import MetricSection, PluginSection, parse
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.measuring import UsersMetric
from pcsrrr_sim.study.methods.users import UsersEstimator, UsersFunction, UsersMethod
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.plugins.calling import explain, users_code
from pcsrrr_sim.study.plugins.finding import Plugin, PluginError, find_plugin, hash_files
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import RESERVED, WARNING
from pcsrrr_sim.study.sections import as_list


def read_users_method(document: Document, key: Key, given: Any, folder: Path) -> UsersMethod:
    section = parse(PluginSection, given, document, key)
    grid, reference = _grid(document, key, section.params), section.estimator
    try:
        plugin: Plugin | RPlugin
        if reference.rpartition(":")[0].lower().endswith(".r") and _is_file(reference, folder):
            plugin = RPlugin.find(reference, folder)
        else:
            plugin = find_plugin(reference, folder, document.objects)
    except PluginError as error:
        raise document.error((*key, "estimator"), str(error)) from None
    fingerprint = _fingerprint(plugin, section.files, document, key, folder)
    if isinstance(plugin, RPlugin) or _takes_data(plugin.load()):
        return UsersFunction(plugin, grid, fingerprint)
    method = UsersEstimator(plugin, grid, fingerprint)
    try:
        with users_code(0):
            estimator = method.build()
    except (Exception, SystemExit) as error:
        cause = f"cannot construct {plugin.name}: {explain(error)}"
        raise document.error((*key, "params"), cause) from None
    needed = ("fit", "predict", *(("get_params", "set_params") if method.tuned else ()))
    if absent := [name for name in needed if not hasattr(estimator, name)]:
        cause = f"{plugin.name} has no {absent[0]} method. Derive it from sklearn's BaseEstimator"
        raise document.error((*key, "estimator"), cause)
    return method


def read_users_metric(document: Document, name: str, factors: Any, folder: Path) -> UsersMetric:
    key, given = ("metrics", name), document.data["metrics"][name]
    if not re.fullmatch(r"[^\W\d][\w.-]*", name):
        raise document.error(key, "a metric's name is one word. Its heading may be any text")
    if name in (*RESERVED, *METRICS, *factors, WARNING):
        raise document.error(key, "replicates.csv has a column of this name already")
    section = parse(
        MetricSection, {"function": given} if isinstance(given, str) else given, document, key
    )
    try:
        plugin = find_plugin(section.function, folder, document.objects)
        inspect.signature(plugin.load()).bind(None, None)
    except PluginError as error:
        raise document.error(key, str(error)) from None
    except (TypeError, ValueError):
        raise document.error(key, "must be a function of two arguments, coef and data") from None
    fingerprint = _fingerprint(plugin, section.files, document, key, folder)
    better = {"lower": -1, "higher": 1, "neither": 0}[section.better]
    return UsersMetric(plugin, fingerprint, section.heading or name, better)


def _is_file(reference: str, folder: Path) -> bool:
    """``package.r:name`` is a Python module if there is such a package, and no such file."""
    name = reference.rpartition(":")[0]
    return (folder / name).exists() or not (folder / name[:-2] / f"{name[-1]}.py").exists()


def _takes_data(made: Any) -> bool:
    """Is it a function of X and Y, and not one that makes an estimator?"""
    if inspect.isclass(made) or not callable(made):
        return False
    return [name.lower() for name in inspect.signature(made).parameters][:2] == ["x", "y"]


def _fingerprint(
    plugin: Plugin | RPlugin, files: list[str], document: Document, key: Key, folder: Path
) -> str:
    try:
        hashes = hash_files(files, folder)
    except PluginError as error:
        raise document.error((*key, "files"), str(error)) from None
    return digest(plugin.fingerprint(), hashes) if hashes else plugin.fingerprint()


def _grid(document: Document, key: Key, params: dict[str, Any]) -> dict[str, list[Any]]:
    grid = {}
    for name, given in sorted(params.items()):
        distinct = {json.dumps(value, sort_keys=True): value for value in as_list(given)}
        if not distinct:
            raise document.error((*key, "params", name), "must not be empty")
        grid[name] = sorted(distinct.values(), key=sort_key)
    if (count := math.prod(map(len, grid.values()))) > MAX_CANDIDATES:
        cause = f"its lists cross to {count:,} points; the limit is {MAX_CANDIDATES:,}"
        raise document.error((*key, "params"), cause)
    return grid
