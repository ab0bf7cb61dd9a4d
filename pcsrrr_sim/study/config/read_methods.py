"""A config's ``methods`` and ``metrics`` → a method for each label and scenario, and metrics."""

import inspect
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.common.messages import InputError, nearest, suggest
from pcsrrr_sim.models.parameters import SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.study.config.conditions import Condition, applies, read_cases
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.config.schema import MAX_CANDIDATES, MetricSection, PluginSection, parse
from pcsrrr_sim.study.designs.draw import Size
from pcsrrr_sim.study.methods.built_in import BY_MODEL, BuiltIn, ReducedRank
from pcsrrr_sim.study.methods.estimators import own_settings
from pcsrrr_sim.study.methods.fit import Method
from pcsrrr_sim.study.methods.users import (
    UsersEstimator,
    UsersFunction,
    UsersMethod,
    users_revision,
)
from pcsrrr_sim.study.metrics import UsersMetric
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

TRUE_RANK = "true_rank"  # as a setting's value, it stands for the scenario's

_GROUPINGS = ("given", "disjoint", "none")
# A study sets these parameters itself, or they belong to the columns of one data set.
_NOT_IN_CONFIGS = ("cv", "n_jobs", "verbose", "unpenalized", "impute", "penalty_factor")
_UNKNOWN_SIZE = 10**9
_METRIC_ARGUMENTS = ("coef", "data", "fit")


def read_method(
    document: Document, label: str, conditions: Mapping[str, Condition], folder: Path
) -> dict[str, Method]:
    """Return the method in each condition, by the condition's key."""
    key, given = ("methods", label), document.data["methods"][label]
    if not label.strip() or not label.isprintable():
        raise document.error(key, "a label must be one line of text")
    if not isinstance(given, dict):
        raise document.error(key, f"expected settings such as {{model: srrr}}, not {given!r}")
    cases = read_cases(document, key, given, list(conditions.values()))
    alike: dict[str, list[str]] = {}
    for name, condition in conditions.items():
        settings = {k: v for k, v in given.items() if k != "cases"}
        for case in (each for each in cases if applies(each["when"], condition)):
            params = (
                {"params": settings.get("params", {}) | case["params"]} if "params" in case else {}
            )
            settings |= {k: v for k, v in case.items() if k != "when"} | params
        settings = _with_levels(settings, condition, document, key)
        alike.setdefault(json.dumps(settings), []).append(name)
    methods: dict[str, Method] = {}
    for text, names in alike.items():
        sizes = list(filter(None, (conditions[name].scenario.size for name in names)))
        methods |= dict.fromkeys(names, _read(document, key, json.loads(text), sizes, folder))
    return {name: methods[name] for name in conditions}


def _with_levels(value: Any, condition: Condition, document: Document, key: Key) -> Any:
    """Put the condition's level in the place of ``true_rank``, and of each name in `vary`."""
    if isinstance(value, dict):
        return {k: _with_levels(v, condition, document, (*key, k)) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_levels(each, condition, document, key) for each in value]
    if value != TRUE_RANK:
        return condition.levels.get(value, value)
    if TRUE_RANK in condition.all_values:
        return condition.all_values[TRUE_RANK]
    raise document.error(key, f"{TRUE_RANK} needs a design that has the key rank")


def _read(
    document: Document, key: Key, given: dict[str, Any], sizes: Sequence[Size], folder: Path
) -> Method:
    if "estimator" in given:
        return read_users_method(document, key, given, folder)
    if "model" not in given:
        wrong = [name for name in given if nearest(name, ("model", "estimator"))]
        hint = "a method needs the key model, or the key estimator for your own"
        raise document.error((*key, *wrong[:1]), hint)
    model = str(given["model"]).lower()
    if model == "oracle" and document.data.get("data"):
        raise document.error((*key, "model"), "the oracle needs the truth, which real data lack")
    if model in BY_MODEL:
        baseline = parse(BY_MODEL[model], given | {"model": model}, document, key)
        if isinstance(baseline, ReducedRank):
            try:
                _canonical(BY_NAME["srrr"](rank=baseline.rank).get_params(), sizes)
            except SettingError as error:
                raise document.error((*key, error.name), error.cause) from None
        return baseline
    if model not in BY_NAME:
        cause = f"unknown model {given['model']!r}. {suggest(model, [*BY_NAME, *BY_MODEL])}"
        raise document.error((*key, "model"), cause)
    params = {k: v for k, v in BY_NAME[model]().get_params().items() if k not in _NOT_IN_CONFIGS}
    unknown = [name for name in given if name not in params and name != "model"]
    if unknown:
        name = unknown[0]
        cause = f"unknown key for the model {model}. {suggest(name, ['model', 'cases', *params])}"
        raise document.error((*key, name), cause)
    params |= {name: value for name, value in given.items() if name != "model"}
    grouping = params.pop("groups", None) or "given"
    if grouping not in _GROUPINGS:
        raise document.error((*key, "groups"), f"must be one of: {', '.join(_GROUPINGS)}")
    try:
        return BuiltIn(model, _canonical(params, sizes), grouping)
    except SettingError as error:
        raise document.error((*key, error.name), error.cause) from None


def _canonical(params: dict[str, Any], sizes: Sequence[Size]) -> dict[str, Any]:
    """Check parameters against every scenario, and write equal ones in one way."""
    for p, q in {(size.p, size.q) for size in sizes} or {(_UNKNOWN_SIZE, _UNKNOWN_SIZE)}:
        settings = read_settings(params | {"cv": None}, p, q)
    grids: dict[str, Sequence[Any]] = {"lams": settings.lams or range(settings.fixed["n_lams"])}
    grids |= {
        k: v for k, v in settings.grids.items() if settings.fixed["relax"] or "relax" not in k
    }
    count = math.prod(map(len, grids.values()))
    if count > MAX_CANDIDATES:
        name = max(grids, key=lambda name: len(grids[name]))
        cause = f"makes a grid of {count:,} points; the limit is {MAX_CANDIDATES:,}"
        raise SettingError("n_lams" if name == "lams" and not settings.lams else name, cause)
    return {
        name: list(grids[name]) if name in grids and value not in (None, "cv") else value
        for name, value in params.items()
        if settings.fixed["relax"] or not name.startswith("relax_")
    }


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
