"""Settings that differ by scenario: the ``cases`` of a method, and of the validation set."""

from collections.abc import Sequence
from typing import Any

from pcsrrr_sim.errors import suggest
from pcsrrr_sim.notes import warn
from pcsrrr_sim.study.config.conditions import Condition
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.config.limits import MAX_CELLS
from pcsrrr_sim.study.config.schema import CvCase, CvSection, parse
from pcsrrr_sim.study.designs.built_in import Planted
from pcsrrr_sim.study.designs.design import BuiltInScenario
from pcsrrr_sim.study.designs.draw import Scenario
from pcsrrr_sim.study.designs.splits import RandomSplit
from pcsrrr_sim.study.records import column_for, describe
from pcsrrr_sim.study.sections import as_list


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
