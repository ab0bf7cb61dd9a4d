"""A config's ``methods`` section → a method for each label and scenario."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import nearest, suggest
from pcsrrr_sim.models.parameters import SettingError, read_settings
from pcsrrr_sim.models.tuned import BY_NAME
from pcsrrr_sim.study.config.cases import applies, read_cases
from pcsrrr_sim.study.config.conditions import Condition
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.limits import MAX_CANDIDATES
from pcsrrr_sim.study.config.read_plugins import read_users_method
from pcsrrr_sim.study.config.schema import parse
from pcsrrr_sim.study.designs.draw import Size
from pcsrrr_sim.study.methods.baselines import BY_MODEL, ReducedRank
from pcsrrr_sim.study.methods.built_in import BuiltIn
from pcsrrr_sim.study.methods.fit import Method

TRUE_RANK = "true_rank"  # as a setting's value, it stands for the scenario's

_GROUPINGS = ("given", "disjoint", "none")
# A study sets these parameters itself, or they belong to the columns of one data set.
_NOT_IN_CONFIGS = ("cv", "n_jobs", "verbose", "unpenalized", "impute", "penalty_factor")
_UNKNOWN_SIZE = 10**9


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
