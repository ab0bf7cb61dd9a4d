"""The conditions of a study: its scenarios, crossed with the factors that `vary` names."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pcsrrr_sim.errors import suggest
from pcsrrr_sim.study.config.document import Document
from pcsrrr_sim.study.config.limits import MAX_SCENARIOS
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.identity import condition_key
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.records import RESERVED, WARNING, Values, as_text, column_for


class Condition(NamedTuple):
    """A scenario, with one level of each factor that only methods see."""

    scenario: Scenario
    levels: Values

    @property
    def values(self) -> Values:
        """Its columns in ``replicates.csv``."""
        return self.scenario.values | self.levels

    @property
    def all_values(self) -> Values:
        """Its columns, and the design's defaults."""
        return self.scenario.all_values | self.levels


def read_conditions(
    document: Document, scenarios: Mapping[str, Scenario], vary: Mapping[str, list[Any]]
) -> dict[str, Condition]:
    """Return the conditions by key. Without `vary`, each is a scenario under its own key."""
    taken = {*RESERVED, *METRICS, WARNING, *(k for s in scenarios.values() for k in s.all_values)}
    grids = {}
    for name, levels in vary.items():
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise document.error(("vary", name), "a factor's name is one word")
        if name in taken:
            cause = f"the results have a column of this name already. Call it fitted_{name}, say"
            raise document.error(("vary", name), cause)
        distinct = {as_text(level): level for level in levels}
        grids[name] = sorted(distinct.values(), key=sort_key)
    count = len(scenarios) * math.prod(map(len, grids.values()))
    if count > MAX_SCENARIOS:
        cause = f"makes {count:,} scenarios; the limit is {MAX_SCENARIOS:,}"
        raise document.error(("vary",), cause)
    crossed = [dict(zip(grids, each, strict=True)) for each in itertools.product(*grids.values())]
    return {
        condition_key(key, levels): Condition(scenario, levels)
        for key, scenario in scenarios.items()
        for levels in crossed
    }


def check_all_are_used(document: Document) -> None:
    """Refuse a factor of `vary` that no method uses, as a misspelling would leave it."""
    used = set(_words_in(document.data["methods"]))
    for name in document.data.get("vary") or ():
        if name not in used:
            cause = f"no method uses it. Give its name as a setting's value, as in rank: {name}"
            raise document.error(("vary", name), cause)


def _words_in(value: Any) -> Iterator[str]:
    """Yield the words that may stand for a factor: settings' values, and the keys of a `when`."""
    if isinstance(value, dict):
        yield from value["when"] if isinstance(value.get("when"), dict) else ()
        value = [each for name, each in value.items() if name != "when"]
    if isinstance(value, list):
        yield from (word for each in value for word in _words_in(each))
    elif isinstance(value, str):
        yield value


def read_shared(
    document: Document, names: Sequence[str], scenarios: Sequence[Scenario]
) -> tuple[str, ...]:
    """Return the columns that `share_draws` leaves out of the seed."""
    known = sorted({key for each in scenarios for key in each.all_values})
    varied = document.data.get("vary") or ()  # whose levels share their data anyway
    for name in names:
        if column_for(name) not in known and name not in varied:
            cause = f"the design has no key {name!r}. {suggest(name, known)}"
            raise document.error(("share_draws",), cause)
    return tuple(map(column_for, names))
