"""A config file → a study, checked in full before any work."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.study.config.cases import validation_sizes
from pcsrrr_sim.study.config.document import Document, document_of, read_document, with_assignments
from pcsrrr_sim.study.config.limits import MAX_FITS
from pcsrrr_sim.study.config.read_methods import read_method
from pcsrrr_sim.study.config.read_plugins import read_users_metric
from pcsrrr_sim.study.config.read_scenarios import read_scenarios
from pcsrrr_sim.study.config.schema import CvSection, ReportSection, StudySection, parse
from pcsrrr_sim.study.designs.draw import Scenario, scenario_key
from pcsrrr_sim.study.measuring import UsersMetric
from pcsrrr_sim.study.methods.fit import Method, method_key
from pcsrrr_sim.study.metrics import METRICS, recorded
from pcsrrr_sim.study.plugins.plugin import Plugin


@dataclass(frozen=True)
class Study:
    """A checked config: the scenarios, methods and metrics that are to be run."""

    name: str
    seed: int
    replicates: int
    folds: int
    scenarios: dict[str, Scenario]  # by key
    methods: dict[str, dict[str, Method]]  # by label, and then by scenario
    config: dict[str, Any]  # with overrides and defaults, and readable as a config again
    folders: tuple[Path, ...]  # where its plug-ins and data are looked for
    metrics: dict[str, UsersMetric]  # by name
    timeout: float | None
    keep_coefficients: bool
    validation: dict[str, int]  # by scenario: further rows to tune on, in place of the folds
    run_id: str  # differs each time that a config is read

    @property
    def generator(self) -> Plugin | None:
        """The user's own, if the study has one."""
        return next(iter(self.scenarios.values())).plugin

    @property
    def has_users_code(self) -> bool:
        methods = (method for each in self.methods.values() for method in each.values())
        return bool(self.generator or self.metrics or any(each.plugin for each in methods))

    @property
    def is_real_data(self) -> bool:
        return bool(self.config.get("data"))

    @property
    def recorded_metrics(self) -> list[str]:
        """The built-in metrics that its records hold."""
        names = recorded(self.is_real_data)
        if self.generator is not None:
            names.append("rank_found")  # other designs state their rank, so reports derive it
        return names

    def methods_in(self, scenario: str) -> dict[str, Method]:
        """Return a scenario's methods by label. Labels with equal settings share their results."""
        return {label: methods[scenario] for label, methods in self.methods.items()}

    def methods_by_key(self, scenario: str) -> dict[str, Method]:
        return {method_key(method): method for method in self.methods_in(scenario).values()}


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
    return build_study(document, (document.path.parent, Path()))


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
    fits = len(scenarios) * top.replicates * len(top.methods)
    if fits > MAX_FITS:
        raise document.error(("replicates",), f"makes {fits:,} fits; the limit is {MAX_FITS:,}")
    keys = [scenario_key(s, top.seed, cv.folds, n) for s, n in zip(scenarios, sizes, strict=True)]
    by_key = dict(zip(keys, scenarios, strict=True))
    methods = {k: read_method(document, k, by_key, folders[0], cv.folds) for k in top.methods}
    for label, each in methods.items():
        if any(sizes) and any(method.settings.get("rule") == "1se" for method in each.values()):
            cause = "1se needs the spread over folds, which one validation set does not have"
            raise document.error(("methods", label, "rule"), cause)
    metrics = {
        k: read_users_metric(document, k, scenarios[0].values, folders[0]) for k in top.metrics
    }
    for shown in report.metrics or ():
        if shown not in METRICS and shown not in metrics:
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
        methods=methods,
        config=config,
        folders=tuple(folders),
        metrics=metrics,
        timeout=top.timeout,
        keep_coefficients=top.keep_coefficients,
        validation=dict(zip(keys, sizes, strict=True)),
        run_id=document.run_id,
    )
