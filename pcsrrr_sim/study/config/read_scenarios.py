"""A config's ``design`` section → scenarios."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.common.messages import InputError, suggest
from pcsrrr_sim.common.text import without_folders
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.schema import MAX_CELLS, MAX_SCENARIOS, largest_matrix, parse
from pcsrrr_sim.study.designs.built_in import FILE_KEYS, GENERATORS, Planted, Predictors
from pcsrrr_sim.study.designs.design import BuiltInScenario, Design
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.users import Generated
from pcsrrr_sim.study.plugins.finding import (
    DOTS,
    REQUIRED,
    description_of,
    find_plugin,
    parameters_of,
)
from pcsrrr_sim.study.plugins.plugin import PluginError
from pcsrrr_sim.study.plugins.r import RPlugin
from pcsrrr_sim.study.records import column_for, digest
from pcsrrr_sim.study.sections import as_list

Grid = dict[str, list[Any]]

LARGEST_COEFFICIENT = 1e20


def read_scenarios(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    """Return the distinct scenarios, in an order that does not depend on the config's."""
    design, data = document.data.get("design"), document.data.get("data")
    if (design is None) == (data is None):
        place = () if data is None else ("data",)
        raise document.error(place, "a study needs one of the keys design and data")
    if design is None:
        from pcsrrr_sim.study.config.read_data import read_splits  # which loads the readers

        scenarios = read_splits(document, folders)
    else:
        scenarios = _designs(document, folders)
    # Blocks that differ only in writing a default out are one scenario. The first stands for it.
    distinct = {digest(each.fingerprint, each.values): each for each in reversed(scenarios)}
    return sorted(distinct.values(), key=lambda each: [*map(sort_key, each.values.values())])


def _designs(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    design = document.data["design"]
    blocks: dict[Key, Any] = {("design",): design}
    if isinstance(design, list) and design:
        blocks = {("design", i): block for i, block in enumerate(design)}
    for key, block in blocks.items():
        if not isinstance(block, dict):
            raise document.error(key, f"expected keys and values, not {block!r}")
    kinds: dict[str | None, dict[Key, Any]] = {}
    for key, block in blocks.items():
        kinds.setdefault(str(block["generator"]) if "generator" in block else None, {})[key] = block
    found = {name: _of_one_generator(document, some, name, folders) for name, some in kinds.items()}
    if len(found) == 1:
        return [*next(iter(found.values()))]
    columns = dict.fromkeys(k for each in found.values() for k in each[0].values)
    return [
        replace(
            each, values={"generator": _label(name)} | {k: each.all_values.get(k) for k in columns}
        )
        for name, scenarios in found.items()
        for each in scenarios
    ]


def _label(generator: str | None) -> str:
    return "paper" if generator is None else without_folders(generator)


def _of_one_generator(
    document: Document, blocks: dict[Key, Any], name: str | None, folders: Sequence[Path]
) -> Sequence[BuiltInScenario | Generated]:
    if name in GENERATORS:
        return _built_in(document, blocks, GENERATORS[name], folders)
    if name and ":" in name:
        return _generated(document, blocks, name, folders[0])
    hint = suggest(name, filter(None, GENERATORS))
    cause = f"expected module:name or a built-in generator, not {name!r}. {hint}"
    raise document.error((*next(iter(blocks)), "generator"), cause)


def sort_key(value: Any) -> tuple[bool, Any]:
    """Order numbers by size, and then whatever else by its text."""
    is_number = isinstance(value, int | float)
    return not is_number, value if is_number else json.dumps(value, sort_keys=True)


def _crossed(document: Document, grids: dict[Key, Grid]) -> Iterator[tuple[Key, dict[str, Any]]]:
    count = sum(math.prod(map(len, grid.values())) for grid in grids.values())
    if count > MAX_SCENARIOS:
        cause = f"its lists cross to {count:,} scenarios; the limit is {MAX_SCENARIOS:,}"
        raise document.error(("design",), cause)
    for key, grid in grids.items():
        for values in itertools.product(*grid.values()):
            yield key, dict(zip(grid, values, strict=True))


def _grids(document: Document, blocks: dict[Key, Any], skipped: set[str]) -> dict[Key, Grid]:
    grids: dict[Key, Grid] = {}
    for key, block in blocks.items():
        grids[key] = {name: as_list(value) for name, value in block.items() if name not in skipped}
        for name, values in grids[key].items():
            if not values:
                raise document.error((*key, name), "must not be empty")
    return grids


def _built_in(
    document: Document, blocks: dict[Key, Any], kind: type[Design], folders: Sequence[Path]
) -> list[BuiltInScenario]:
    grids = _grids(document, blocks, {"generator"})
    for key, grid in grids.items():
        if "coefficients" in grid:
            grid["coefficients"] = [_coefficients(document, key, grid["coefficients"])]
    given = {key for grid in grids.values() for key in grid}
    if len({digest(grid.get("coefficients")) for grid in grids.values()}) == 1:
        given -= {"coefficients"}

    sources: dict[str, str] = {}
    files: dict[str, Predictors] = {}
    scenarios = []
    optional = {name for name, each in kind.model_fields.items() if each.default is None}
    for key, values in _crossed(document, grids):
        values |= {name: None for name in optional if values.get(name) == "none"}
        design = parse(kind, values, document, key).canonical()
        if isinstance(design, Planted):
            from pcsrrr_sim.study.config.read_data import read_predictors

            place = digest(design.model_dump(include=set(FILE_KEYS)))
            if place not in files:
                files[place] = read_predictors(document, key, design, folders)
            design.use(files[place])
        _check(document, key, values, design)
        scenario = BuiltInScenario(
            design, {column_for(k): design.values[k] for k in kind.factors(given)}
        )
        source = digest(design.fingerprint, design.values.get("coefficients"))
        if sources.setdefault(digest(scenario.values), source) != source:
            what = "X" if files else "set of coefficients"
            raise document.error((*key, "name"), f"each {what} needs a name of its own")
        scenarios.append(scenario)
    return scenarios


def _check(document: Document, key: Key, values: dict[str, Any], design: Design) -> None:
    cells = max(largest_matrix(design.size), design.own_cells)
    if cells > MAX_CELLS:
        name = max(values.keys() & {"n", "p", "q", "n_test"}, key=lambda name: values[name] or 0)
        name = "active" if cells == design.own_cells else name
        cause = f"a matrix would have {cells:,} cells; the limit is {MAX_CELLS:,}"
        raise document.error((*key, name), cause)
    fault = design.fault()
    if fault is not None:
        raise document.error((*key, fault.key), fault.cause)


def _coefficients(document: Document, key: Key, given: list[Any]) -> list[list[float]]:
    """Return a list of values for each response. A plain list is that of a single response."""
    rows = given if all(isinstance(each, list) for each in given) else [given]
    values = [value for row in rows for value in row]
    if not all(type(each) in (int, float) and abs(each) <= LARGEST_COEFFICIENT for each in values):
        cause = "expected a list of numbers for each response, such as [[3, 1.5, 0]]"
    elif len({len(row) for row in rows}) > 1:
        cause = "each response needs a value for every predictor, but the lists differ in length"
    elif not any(values):
        cause = "at least one must not be zero"
    else:
        return [[float(value) for value in row] for row in rows]
    raise document.error((*key, "coefficients"), cause)


def _generated(
    document: Document, blocks: dict[Key, Any], reference: str, folder: Path
) -> list[Generated]:
    try:
        plugin = find_plugin(reference, document.origin(folder), document.objects)
        declared = parameters_of(plugin, document.origin(folder))
        if not isinstance(plugin, RPlugin):
            declared = dict(list(declared.items())[1:])  # the first is rng
        description = description_of(plugin, document.origin(folder))
        files = [str(f) for block in blocks.values() for f in as_list(block.get("files", []))]
        fingerprint = document.fingerprint(plugin, files, folder)
    except (PluginError, InputError) as error:
        raise document.error((*next(iter(blocks)), "generator"), str(error)) from None
    grids = _grids(document, blocks, {"generator", "files"})
    defaults = {name: value for name, value in declared.items() if value is not REQUIRED}
    for key, grid in grids.items():
        document.check_parameters(key, grid, declared, plugin.name)
        absent = [name for name in declared if name not in (*grid, *defaults, DOTS)]
        if absent and not isinstance(plugin, RPlugin):  # R's may do without
            raise document.error(
                key, f"{plugin.name} is missing its required parameter {absent[0]!r}"
            )
    order = list(declared)
    names = sorted(
        {name for grid in grids.values() for name in grid},
        key=lambda name: (order.index(name) if name in order else len(order), name),
    )
    scenarios = []
    for _, given in _crossed(document, grids):
        every = defaults | given
        shown = {column_for(name): every.get(name) for name in names}
        all_values = {column_for(name): value for name, value in every.items()}
        scenarios.append(Generated(plugin, given, shown, all_values, fingerprint, description))
    return scenarios
