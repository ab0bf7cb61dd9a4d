"""The conditions of a study, which `vary` crosses, and the settings that `cases` gives each."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pcsrrr_sim.common.messages import suggest, warn
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.read_scenarios import sort_key
from pcsrrr_sim.study.config.schema import MAX_CELLS, MAX_SCENARIOS, CvCase, CvSection, parse
from pcsrrr_sim.study.designs.built_in import Planted
from pcsrrr_sim.study.designs.design import BuiltInScenario
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.users import RandomSplit
from pcsrrr_sim.study.metrics import METRICS
from pcsrrr_sim.study.records import (
    RESERVED,
    WARNING,
    Values,
    as_text,
    column_for,
    condition_key,
    describe,
)
from pcsrrr_sim.study.sections import as_list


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


def read_cases(
    document: Document, key: Key, given: dict[str, Any], scenarios: Sequence[Scenario | Condition]
) -> list[dict[str, Any]]:
    """Return the cases of a section, once it is known that they name the design's keys."""
    cases, known = as_list(given.get("cases", [])), {k for s in scenarios for k in s.all_values}
    for k, case in enumerate(cases):
        place = (*key, "cases", k)
        if not isinstance(case, dict) or not isinstance(case.get("when"), dict):
            example = "validation: 100" if key == ("cv",) else "theta: 0.01"
            raise document.error(place, f"expected a case such as {{when: {{n: 100}}, {example}}}")
        if "params" in case and not all(
            isinstance(c.get("params", {}), dict) for c in (case, given)
        ):
            raise document.error((*place, "params"), "expected keys and values")
        unknown = [name for name in case["when"] if column_for(name) not in known]
        if unknown:
            name = unknown[0]
            cause = f"the design has no such key. {suggest(name, sorted(known))}"
            raise document.error((*place, "when", name), cause)
        narrowed = any(each[0] in ("design", "data", "vary") for each in document.overrides)
        if not narrowed and not any(applies(case["when"], each) for each in scenarios):
            warn(str(document.error(place, "this case applies to no scenario")))
    return cases


def applies(when: dict[str, Any], scenario: Scenario | Condition) -> bool:
    """Say whether a scenario has one of the wanted values of each key."""
    values = scenario.all_values
    return all(values.get(column_for(name)) in as_list(wanted) for name, wanted in when.items())


def validation_sizes(document: Document, cv: CvSection, scenarios: Sequence[Scenario]) -> list[int]:
    """Return each scenario's number of validation rows, which is 0 where folds are used."""
    given = read_cases(document, ("cv",), cv.model_dump(exclude_none=True), scenarios)
    cases = [parse(CvCase, each, document, ("cv", "cases", k)) for k, each in enumerate(given)]
    sizes = []
    for scenario in scenarios:
        own = [case.validation for case in cases if applies(case.when, scenario)]
        size = own[-1] if own else cv.validation or 0
        if cases and not size:
            cause = f"none applies to {describe(scenario.values)}. Add cv.validation, for the rest"
            raise document.error(("cv", "cases"), cause)
        if size:
            _check_validation(document, ("cv", "cases" if own else "validation"), scenario, size)
        sizes.append(size)
    return sizes


def _check_validation(document: Document, place: Key, scenario: Scenario, validation: int) -> None:
    if scenario.size is None and not isinstance(scenario.all_values.get("n"), int):
        raise document.error(place, "needs a generator whose parameter n is its number of rows")
    spare = None
    if isinstance(scenario, RandomSplit):
        spare = scenario.size.n_test - 1
    elif isinstance(scenario, BuiltInScenario) and isinstance(scenario.design, Planted):
        spare = scenario.design.rows - scenario.design.n - (scenario.design.n_test or 1)
    if spare is not None and validation > spare:
        raise document.error(place, f"only {spare} rows are left beside those to train and test")
    if scenario.size and validation * scenario.size.p > MAX_CELLS:
        raise document.error(place, f"a matrix would have more than {MAX_CELLS:,} cells")
