"""A config's ``methods`` section → methods."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import suggest
from pcsrrr_sim.models.settings import SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.study.config.document import Document, Key, as_list
from pcsrrr_sim.study.config.limits import MAX_CANDIDATES
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.config.schema import PluginSection, parse
from pcsrrr_sim.study.designs.scenarios import Shape
from pcsrrr_sim.study.methods.kinds import BuiltIn, MeanOnly, Method, UsersEstimator
from pcsrrr_sim.study.plugins import Plugin, PluginError, explain, users_code

_GROUPINGS = ("given", "disjoint", "none")
_UNKNOWN_SIZE = 10**9


def read_method(document: Document, label: str, shapes: Sequence[Shape], folder: Path) -> Method:
    key, given = ("methods", label), document.data["methods"][label]
    if not label.strip() or not label.isprintable():
        raise document.error(key, "a label must be one line of text")
    if not isinstance(given, dict):
        raise document.error(key, f"expected settings such as {{model: srrr}}, not {given!r}")
    if "estimator" in given:
        return _users_estimator(document, key, parse(PluginSection, given, document, key), folder)
    if "model" not in given:
        wrong = [name for name in given if suggest(name, ("model", "estimator")).endswith("?")]
        hint = "a method needs the key model, or the key estimator for your own"
        raise document.error((*key, *wrong[:1]), hint)
    model = str(given["model"]).lower()
    if model not in (*BY_NAME, "mean"):
        cause = f"unknown model {given['model']!r}. {suggest(model, [*BY_NAME, 'mean'])}"
        raise document.error((*key, "model"), cause)
    params = BY_NAME[model]().get_params() if model in BY_NAME else {}
    params.pop("cv", None)
    for name in given.keys() - params.keys() - {"model"}:
        cause = f"unknown key for the model {model}. {suggest(name, ['model', *params])}"
        raise document.error((*key, name), cause)
    if model == "mean":
        return MeanOnly()
    params |= {name: value for name, value in given.items() if name != "model"}
    if (grouping := params.pop("groups", None) or "given") not in _GROUPINGS:
        raise document.error((*key, "groups"), f"must be one of: {', '.join(_GROUPINGS)}")
    try:
        return BuiltIn(model, _canonical(params, shapes), grouping)
    except SettingError as error:
        raise document.error((*key, error.name), error.cause) from None


def _canonical(params: dict[str, Any], shapes: Sequence[Shape]) -> dict[str, Any]:
    """Check parameters against every scenario, and write equal ones in one way."""
    for p, q in {(shape.p, shape.q) for shape in shapes} or {(_UNKNOWN_SIZE, _UNKNOWN_SIZE)}:
        settings = read_settings(params | {"cv": None}, p, q)
    grids = {
        "rank": settings.ranks,
        "alpha": settings.alphas,
        "theta": settings.thetas,
        "lams": settings.lams or range(settings.n_lams),
    }
    if settings.relax:
        grids |= {"relax_theta": settings.relax_thetas, "relax_ridge": settings.relax_ridges}
    if (count := math.prod(map(len, grids.values()))) > MAX_CANDIDATES:
        name = max(grids, key=lambda name: len(grids[name]))
        cause = f"makes a grid of {count:,} points; the limit is {MAX_CANDIDATES:,}"
        raise SettingError("n_lams" if name == "lams" and not settings.lams else name, cause)
    return {
        name: list(grids[name]) if name in grids and value not in (None, "cv") else value
        for name, value in params.items()
        if settings.relax or not name.startswith("relax_")
    }


def _users_estimator(document: Document, key: Key, section: PluginSection, folder: Path) -> Method:
    grid = {}
    for name, given in section.params.items():
        distinct = {json.dumps(value, sort_keys=True): value for value in as_list(given)}
        if not distinct:
            raise document.error((*key, "params", name), "must not be empty")
        grid[name] = sorted(distinct.values(), key=sort_key)
    if (count := math.prod(map(len, grid.values()))) > MAX_CANDIDATES:
        cause = f"its lists cross to {count:,} points; the limit is {MAX_CANDIDATES:,}"
        raise document.error((*key, "params"), cause)
    try:
        plugin = Plugin.find(section.estimator, folder)
    except PluginError as error:
        raise document.error((*key, "estimator"), str(error)) from None
    method = UsersEstimator(plugin, dict(sorted(grid.items())), plugin.fingerprint())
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
