"""A config file → a study, checked in full before any work."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from pcsrrr_sim.common.messages import InputError, suggest, warn
from pcsrrr_sim.study.config.conditions import (
    Condition,
    check_all_are_used,
    read_conditions,
    read_shared,
    validation_sizes,
)
from pcsrrr_sim.study.config.document import Document, document_of, read_document, with_assignments
from pcsrrr_sim.study.config.read_methods import read_method, read_users_metric
from pcsrrr_sim.study.config.read_scenarios import read_scenarios
from pcsrrr_sim.study.config.schema import MAX_FITS, CvSection, ReportSection, StudySection, parse
from pcsrrr_sim.study.designs.built_in import GENERATORS
from pcsrrr_sim.study.designs.draw import Scenario, scenario_key
from pcsrrr_sim.study.methods.fit import Method, method_key
from pcsrrr_sim.study.methods.users import UsersFunction
from pcsrrr_sim.study.metrics import METRICS, UsersMetric, recorded
from pcsrrr_sim.study.plugins.plugin import Input, Plugin
from pcsrrr_sim.study.records import WARNING, scenario_of


@dataclass(frozen=True)
class Study:
    """A checked config: the scenarios, methods and metrics that are to be run."""

    name: str
    seed: int
    replicates: int
    folds: int
    scenarios: dict[str, Scenario]  # by key
    conditions: dict[str, Condition]  # by key: the scenarios, crossed with the factors of `vary`
    methods: dict[str, dict[str, Method]]  # by label, and then by condition
    shared: tuple[str, ...]  # the factors whose levels get the same random numbers
    inputs: dict[str, Input]  # the user's files behind it, by their names
    config: dict[str, Any]  # with overrides and defaults, and readable as a config again
    config_file: str  # its name
    folders: tuple[Path, ...]  # where its plug-ins and data are looked for
    metrics: dict[str, UsersMetric]  # by name
    timeout: float | None
    keep_coefficients: bool
    validation: dict[str, int]  # by scenario: further rows to tune on, in place of the folds
    run_id: str  # differs each time that a config is read

    @property
    def has_users_generator(self) -> bool:
        return any(each.plugin for each in self.scenarios.values())

    @cached_property
    def plugins(self) -> list[Plugin]:
        """The user's generators, methods and metrics."""
        methods = [method for each in self.methods.values() for method in each.values()]
        every: list[Any] = [*self.scenarios.values(), *methods, *self.metrics.values()]
        return [each.plugin for each in every if each.plugin]

    @property
    def is_real_data(self) -> bool:
        return bool(self.config.get("data"))

    @property
    def recorded_metrics(self) -> list[str]:
        """The built-in metrics that its records hold."""
        names = recorded(self.is_real_data)
        if self.has_users_generator:
            names.append("rank_found")  # other designs state their rank, so reports derive it
        return names

    def methods_in(self, condition: str) -> dict[str, Method]:
        """Return a condition's methods by label. Those with equal settings share their results."""
        return {label: methods[condition] for label, methods in self.methods.items()}

    def methods_on(self, scenario: str) -> list[tuple[str, Method]]:
        """Return each label with its method, in every condition that has a scenario's data."""
        return [
            each
            for condition in self._conditions_of[scenario]
            for each in self.methods_in(condition).items()
        ]

    @cached_property
    def _conditions_of(self) -> dict[str, list[str]]:
        return {key: list(conditions) for key, conditions in groupby(self.conditions, scenario_of)}

    def methods_by_key(self, scenario: str) -> dict[str, Method]:
        return {method_key(method): method for _, method in self.methods_on(scenario)}


def read_studies(
    paths: Sequence[Path], assignments: Sequence[str], replicates: int | None, seed: int | None
) -> list[Study]:
    """Check every config before the first one runs."""
    studies = {path: read_study(path, assignments, replicates, seed) for path in paths}
    owners: dict[str, Path] = {}
    for path, study in studies.items():
        owner = owners.setdefault(study.name.casefold(), path)
        if owner != path:
            raise InputError(
                f"{path}: name: {study.name!r} is also the name of {owner}, and two studies "
                "cannot share a folder."
            )
    return list(studies.values())


def read_study(
    config: Path | Mapping[str, Any],
    assignments: Sequence[str] = (),
    replicates: int | None = None,
    seed: int | None = None,
) -> Study:
    """Read a config file or mapping, apply the command line's overrides, and check it all."""
    if isinstance(config, Path):
        document = read_document(config, assignments)
    else:
        document = with_assignments(document_of(config), assignments)
    for name, value in (("replicates", replicates), ("seed", seed)):
        if value is not None:
            document.set((name,), value, f"--{name} {value}")
    study = build_study(document, (document.path.parent, Path()))
    check_all_are_used(document)
    return study


def build_study(document: Document, folders: Sequence[Path]) -> Study:
    """Check a document. ``folders`` are where its plug-ins and data are looked for."""
    top = parse(StudySection, document.data, document, ())
    cv = parse(CvSection, top.cv, document, ("cv",))
    report = parse(ReportSection, top.report, document, ("report",))
    name = document.path.stem if top.name is None else str(top.name)
    if not re.fullmatch(r"\w[\w .+(),=-]{0,80}", name) or name.endswith((".", " ")):
        rule = "start with a letter or digit, and have no slash or other special character"
        raise document.error(("name",), f"{name!r} names the study's folder, so it must {rule}")

    scenarios = read_scenarios(document, folders)
    sizes = validation_sizes(document, cv, scenarios)
    rows = min((each.size.n for each in scenarios if each.size), default=cv.folds)
    if cv.folds > rows:
        raise document.error(("cv", "folds"), f"{cv.folds} folds are more than the {rows} rows")
    shared = read_shared(document, top.share_draws, scenarios)
    keys = [
        scenario_key(s, top.seed, cv.folds, n, shared)
        for s, n in zip(scenarios, sizes, strict=True)
    ]
    by_key = dict(zip(keys, scenarios, strict=True))
    conditions = read_conditions(document, by_key, top.vary)
    fits = len(conditions) * top.replicates * len(top.methods)
    if fits > MAX_FITS:
        raise document.error(("replicates",), f"makes {fits:,} fits; the limit is {MAX_FITS:,}")
    methods = {k: read_method(document, k, conditions, folders[0]) for k in top.methods}
    for label, each in methods.items():
        if any(sizes) and any(method.settings.get("rule") == "1se" for method in each.values()):
            cause = "1se needs the spread over folds, which one validation set does not have"
            raise document.error(("methods", label, "rule"), cause)
    factors = [*scenarios[0].values, *top.vary]
    metrics = {k: read_users_metric(document, k, factors, folders[0]) for k in top.metrics}
    for hidden in sorted(set(factors) & {*METRICS, WARNING}):
        cause = f"it takes the column of the result {hidden}, which is lost unless you rename it"
        if hidden in (report.metrics or ()):
            raise document.error(("design", hidden), cause)
        warn(str(document.error(("design", hidden), cause)))
    may_report = any(isinstance(m, UsersFunction) for ms in methods.values() for m in ms.values())
    for shown in report.metrics or ():
        if shown not in METRICS and shown not in metrics and not may_report:
            cause = f"there is no metric {shown!r}. {suggest(shown, [*METRICS, *metrics])}"
            raise document.error(("report", "metrics"), cause)

    resolved = {"name": name, "seed": top.seed, "replicates": top.replicates}
    config = resolved | document.data | resolved  # first in order, and last in effect
    config |= {"cv": cv.model_dump(exclude_none=True), "report": report.model_dump()}
    return Study(
        name=name,
        seed=top.seed,
        replicates=top.replicates,
        folds=cv.folds,
        scenarios=by_key,
        conditions=conditions,
        methods=methods,
        shared=shared,
        inputs=document.inputs,
        config=config,
        config_file=document.path.name,
        folders=tuple(folders),
        metrics=metrics,
        timeout=top.timeout,
        keep_coefficients=top.keep_coefficients,
        validation=dict(zip(keys, sizes, strict=True)),
        run_id=document.run_id,
    )


def read_design(keys: Mapping[str, Any]) -> Scenario:
    """Check the keys of one scenario of a built-in design."""
    document = replace(document_of({"design": keys}), path=Path("simulate"))
    if keys.get("generator") not in GENERATORS:
        hint = suggest(keys["generator"], filter(None, GENERATORS))
        raise document.error(("generator",), f"is no built-in generator. {hint}")
    scenario, *others = read_scenarios(document, [Path()])
    if others:
        raise document.error((), "draws one data set, so each key takes one value")
    return scenario
