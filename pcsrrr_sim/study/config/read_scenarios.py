"""A config's ``design`` or ``data`` section → scenarios."""

import hashlib
import inspect
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.readers.matching import match_samples
from pcsrrr_sim.readers.memberships import read_groups
from pcsrrr_sim.readers.sources import Location, read_matrix
from pcsrrr_sim.study.config.document import Document, Key, as_list
from pcsrrr_sim.study.config.limits import MAX_CELLS, MAX_SCENARIOS, largest_matrix
from pcsrrr_sim.study.config.schema import DataSection, DesignSection, parse
from pcsrrr_sim.study.designs.paper import Design
from pcsrrr_sim.study.designs.scenarios import Generated, RandomSplit, Scenario, Simulated
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.plugins import Plugin, PluginError
from pcsrrr_sim.study.records import column_for

Grid = dict[str, list[Any]]

_TABLES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xlsm", ".gmt", ".rda", ".rdata", ".rds")


def read_scenarios(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    """Return the distinct scenarios, in an order that does not depend on the config's."""
    design, data = document.data.get("design"), document.data.get("data")
    if (design is None) == (data is None):
        place = () if data is None else ("data",)
        raise document.error(place, "a study needs one of the keys design and data")
    if design is None:
        scenarios = _splits(document, folders)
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
        plugin = Plugin.find(references.pop(), folder)
        signature = inspect.signature(plugin.load())
    except (PluginError, TypeError, ValueError) as error:
        raise document.error(place, str(error)) from None
    grids: dict[Key, Grid] = {}
    for key, block in blocks.items():
        grids[key] = {name: as_list(value) for name, value in block.items() if name != "generator"}
        for name, values in grids[key].items():
            try:
                signature.bind_partial(None, **{name: None})
            except TypeError:
                cause = f"{plugin.name}{signature} takes no such parameter after rng"
                raise document.error((*key, name), cause) from None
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
    fingerprint = plugin.fingerprint()
    return [
        Generated(plugin, values, {column_for(n): values.get(n) for n in names}, fingerprint)
        for _, values in _crossed(document, grids)
    ]


def _splits(document: Document, folders: Sequence[Path]) -> list[Scenario]:
    section = parse(DataSection, document.data["data"], document, ("data",))
    x, y = (read_matrix(_locate(document, section, name, folders)) for name in ("x", "y"))
    x, y = match_samples(x, y)
    groups = None
    if section.groups:
        groups = read_groups(_locate(document, section, "groups", folders), x.names("x"))
    if max(section.n_train) >= len(x.values):
        cause = f"must leave some of the {len(x.values)} samples for testing"
        raise document.error(("data", "n_train"), cause)
    content = hashlib.sha256(x.values.tobytes() + y.values.tobytes()).hexdigest()
    members = groups and list(groups.values())
    fingerprint = digest(content, x.values.shape, members, section.scale_y)
    X, Y = x.values.copy(order="C"), y.values.copy(order="C")
    return [RandomSplit(X, Y, groups, n, section.scale_y, fingerprint) for n in section.n_train]


def _locate(
    document: Document, section: DataSection, name: str, folders: Sequence[Path]
) -> Location:
    """Look beside the config and then in the working folder; for ``--set``, the other way."""
    text = getattr(section, name)
    location = Location.parse(text)
    if section.file and location.path.suffix.lower() not in _TABLES:
        name, location = "file", Location(Path(section.file).expanduser(), text)
    for folder in folders[::-1] if document.is_overridden(("data", name)) else folders:
        if (folder / location.path).exists():
            return replace(location, path=folder / location.path)
    advice = f"Put it there, or use --set data.{name}=PATH. {section.source or ''}".strip()
    raise document.error(("data", name), f"there is no file {location.path}. {advice}")
