"""A config's ``design`` section → scenarios."""

import inspect
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.limits import MAX_CELLS, MAX_SCENARIOS, largest_matrix
from pcsrrr_sim.study.config.read_data import read_splits
from pcsrrr_sim.study.config.schema import DesignSection, parse
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.paper import Design, Simulated
from pcsrrr_sim.study.designs.users import Generated
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.plugins.finding import PluginError, find_plugin, hash_files
from pcsrrr_sim.study.records import column_for
from pcsrrr_sim.study.sections import as_list

Grid = dict[str, list[Any]]

_PLAIN = (str, int, float, list, dict, type(None))


def read_scenarios(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    """Return the distinct scenarios, in an order that does not depend on the config's."""
    design, data = document.data.get("design"), document.data.get("data")
    if (design is None) == (data is None):
        place = () if data is None else ("data",)
        raise document.error(place, "a study needs one of the keys design and data")
    if design is None:
        scenarios = read_splits(document, folders)
    else:
        blocks: dict[Key, Any] = {("design",): design}
        if isinstance(design, list) and design:
            blocks = {("design", i): block for i, block in enumerate(design)}
        own = any(isinstance(block, dict) and "generator" in block for block in blocks.values())
        scenarios = (
            _generated(document, blocks, folders[0]) if own else _simulated(document, blocks)
        )
    distinct = {digest(each.fingerprint, each.seed_values): each for each in scenarios}
    return sorted(distinct.values(), key=lambda each: [*map(sort_key, each.values.values())])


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


def _simulated(document: Document, blocks: dict[Key, Any]) -> list[Scenario]:
    sections = {key: parse(DesignSection, block, document, key) for key, block in blocks.items()}
    grids = {key: {k: v for k, v in section if v} for key, section in sections.items()}
    shown = tuple({name for grid in grids.values() for name in grid})
    scenarios: list[Scenario] = []
    for key, values in _crossed(document, grids):
        scenario = Simulated(Design(**values).canonical(), shown)
        if (cells := largest_matrix(scenario.shape)) > MAX_CELLS:
            name = max(values.keys() & {"n", "p", "q", "n_test"}, key=values.__getitem__)
            cause = f"a matrix would have {cells:,} cells; the limit is {MAX_CELLS:,}"
            raise document.error((*key, name), cause)
        if flaw := scenario.design.flaw():
            raise document.error((*key, flaw[0]), flaw[1])
        scenarios.append(scenario)
    return scenarios


def _generated(document: Document, blocks: dict[Key, Any], folder: Path) -> list[Scenario]:
    references = {str(b.get("generator")) if isinstance(b, dict) else "" for b in blocks.values()}
    place = (*next(iter(blocks)), "generator")
    if len(references) > 1:
        raise document.error(place, "every block of a design must name the same generator")
    try:
        plugin = find_plugin(references.pop(), folder, document.objects)
        signature = inspect.signature(plugin.load())
        fingerprint, skipped = plugin.fingerprint(), {"generator"}
        if not _takes(signature, "files"):  # a generator's own parameter keeps the name
            skipped.add("files")
            files = [str(f) for block in blocks.values() for f in as_list(block.get("files", []))]
            fingerprint = digest(fingerprint, hash_files(files, folder)) if files else fingerprint
    except (PluginError, TypeError, ValueError) as error:
        raise document.error(place, str(error)) from None
    grids: dict[Key, Grid] = {}
    for key, block in blocks.items():
        grids[key] = {name: as_list(value) for name, value in block.items() if name not in skipped}
        for name, values in grids[key].items():
            if not _takes(signature, name):
                cause = f"{plugin.name}{signature} takes no such parameter after rng"
                raise document.error((*key, name), cause)
            if not values:
                raise document.error((*key, name), "must not be empty")
        try:
            signature.bind(None, **grids[key])
        except TypeError as error:
            raise document.error(key, f"{plugin.name}{signature} is {error}") from None
    order = list(signature.parameters)
    names = sorted(
        {name for grid in grids.values() for name in grid},
        key=lambda name: (order.index(name) if name in order else len(order), name),
    )
    defaults = {k: p.default for k, p in signature.parameters.items() if p.default is not p.empty}
    return [
        Generated(
            plugin,
            values,
            {column_for(name): values.get(name) for name in names},
            {column_for(k): v for k, v in (defaults | values).items() if isinstance(v, _PLAIN)},
            fingerprint,
        )
        for _, values in _crossed(document, grids)
    ]


def _takes(signature: inspect.Signature, name: str) -> bool:
    try:
        signature.bind_partial(None, **{name: None})
    except TypeError:
        return False
    return True
