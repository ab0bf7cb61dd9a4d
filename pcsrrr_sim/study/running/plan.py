"""What a study's folder still lacks, and why stored fits will not do."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.methods.fit import Method, method_key
from pcsrrr_sim.study.methods.users import UsersEstimator
from pcsrrr_sim.study.metrics import METRICS, recorded
from pcsrrr_sim.study.records import CHECKSUM, WARNING, Record
from pcsrrr_sim.study.running.task import Result, Task
from pcsrrr_sim.study.storage.manifest import Shard
from pcsrrr_sim.study.storage.store import Store

Need = Literal["fit", "measure"]


class Stored(NamedTuple):
    """A fit in the store."""

    scenario: str
    replicate: int
    method: str  # its key
    record: Record
    run: int


@dataclass(frozen=True)
class Wishes:
    """The options of a run that decide what it computes."""

    retry_failed: bool = False
    recompute: Sequence[str] = ()  # labels
    shard: Shard | None = None
    spot_check: bool = True

    def check(self, studies: Sequence[Study]) -> None:
        labels = [label for study in studies for label in study.methods]
        unknown = [label for label in self.recompute if label not in labels]
        if unknown:
            label = unknown[0]
            raise InputError(
                f"--recompute {label}: there is no such method. {suggest(label, labels)}"
            )


@dataclass
class Plan:
    """The work that a run will do: by scenario, replicate and method's key."""

    study: Study
    wishes: Wishes
    needs: dict[str, dict[int, dict[str, Need]]] = field(default_factory=dict)
    done: Counter[str] = field(default_factory=Counter)  # fits, by scenario
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)  # fits, by label and cause
    reused: list[Stored] = field(default_factory=list)
    outdated: list[Stored] = field(default_factory=list)
    checksums: dict[tuple[str, int], float] = field(default_factory=dict)  # of each replicate

    def left(self, scenario: str, need: Need = "fit") -> int:
        return sum(list(each.values()).count(need) for each in self.needs[scenario].values())

    def total(self, need: Need = "fit") -> int:
        return sum(self.left(scenario, need) for scenario in self.needs)

    def tasks(self, store: Store) -> Iterator[Task]:
        """Go round the scenarios, so that part of a run is balanced and its pace is even."""
        study = self.study
        methods = {key: study.methods_by_key(key) for key in self.needs}
        for replicate in range(1, study.replicates + 1):
            for key in study.scenarios:
                fits, stored = {}, {}
                for method, need in self.needs[key].get(replicate, {}).items():
                    if need == "fit":
                        fits[method] = methods[key][method]
                    else:
                        record, coefs = store.fit(key, replicate, method)
                        stored[method] = Result(self.without_stale_metrics(record), coefs)
                if fits or stored:
                    task = task_of(study, key, replicate, self.checksums.get((key, replicate)))
                    yield replace(task, methods=fits, stored=stored)

    def without_stale_metrics(self, record: Record) -> Record:
        """Take out the user's metrics that are to be measured again."""
        for metric in self.study.metrics.values():
            part = metric.part_of(record)
            has_failed = part.get("value") is None and WARNING in part
            if self._had_less_time(part) or (has_failed and self.wishes.retry_failed):
                record = {k: v for k, v in record.items() if not k.startswith(metric.key)}
        return record

    def flaw(self, record: Record, has_coefs: bool, method: Method) -> str:
        """Say why a stored fit will not do, if it will not."""
        if record["status"] == "failed":
            return "they passed a shorter timeout" if self._had_less_time(record) else ""
        if "selected" not in record and isinstance(method, UsersEstimator):
            return "they were measured as if a method without coef_ could not be linear"
        if has_coefs or record.get("selected") is None:
            return ""
        study, current = self.study, self.without_stale_metrics(record)
        shown = set(study.config["report"]["metrics"] or ()) & set(recorded(study.is_real_data))
        lacking = [name for name in shown if name not in record and not METRICS[name].of_counts]
        lacking += [name for name, metric in study.metrics.items() if metric.key not in current]
        if not lacking:
            return ""
        return f"the metric {min(lacking)} needs their coefficients, which were not kept"

    def lacks_a_metric(self, record: Record, has_coefs: bool) -> bool:
        if record.get("selected") is None:  # it failed, or is not linear
            return False
        study, current = self.study, self.without_stale_metrics(record)
        names = [k for k in study.recorded_metrics if has_coefs or not METRICS[k].of_coefs]
        return any(
            name not in current for name in (*names, *(m.key for m in study.metrics.values()))
        )

    def _had_less_time(self, record: Record) -> bool:
        return bool(record.get("timeout", math.inf) < (self.study.timeout or math.inf))


def task_of(study: Study, scenario: str, replicate: int, checksum: float | None) -> Task:
    """Return the task of one replicate, with nothing to fit or measure yet."""
    return Task(
        study.scenarios[scenario],
        replicate,
        study.seed,
        study.folds,
        metrics=study.metrics,
        timeout=study.timeout,
        validation=study.validation[scenario],
        checksum=checksum,
        reading=study.reading,
    )


def checksums_in(store: Store, scenario: str) -> dict[int, float]:
    """Return the checksum of each replicate's data. The first three releases stored none."""
    records = store.records(scenario).items()
    return {number: record[CHECKSUM] for (number, _), (record, _) in records if CHECKSUM in record}


def make_plan(study: Study, store: Store, wishes: Wishes) -> Plan:
    """Compare a study with what its store holds."""
    plan = Plan(study, wishes)
    for position, scenario in enumerate(study.scenarios):
        replicates = list(range(1, study.replicates + 1))
        if wishes.shard:
            replicates = [r for r in replicates if wishes.shard.has(position, r, study.replicates)]
        _plan_scenario(plan, store, scenario, replicates)
    return plan


def _plan_scenario(plan: Plan, store: Store, scenario: str, replicates: list[int]) -> None:
    stored, with_coefs = store.records(scenario), store.with_coefficients(scenario)
    labelled, wishes = plan.study.methods_in(scenario), plan.wishes
    forced = {method_key(labelled[label]) for label in wishes.recompute if label in labelled}
    methods = {method_key(method): (label, method) for label, method in labelled.items()}
    plan.needs[scenario] = {replicate: {} for replicate in replicates}
    plan.checksums |= {(scenario, k): each for k, each in checksums_in(store, scenario).items()}
    for key, (label, method) in methods.items():
        earlier_keys = [method_key(method, revision) for revision in range(1, method.revision)]
        for replicate, needs in plan.needs[scenario].items():
            if (replicate, key) not in stored:
                needs[key] = "fit"
                if any((replicate, each) in stored for each in earlier_keys):
                    cause = "an earlier solver made those in the store, where they stay"
                    plan.reasons[label, cause] += 1
                continue
            fit = Stored(scenario, replicate, key, *stored[replicate, key])
            record, has_coefs = fit.record, (replicate, key) in with_coefs
            cause = plan.flaw(record, has_coefs, method)
            if cause:
                plan.reasons[label, cause] += 1
            if cause or key in forced or (wishes.retry_failed and record["status"] == "failed"):
                needs[key] = "fit"
                if key in forced:
                    plan.outdated.append(fit)
                continue
            plan.done[scenario] += 1
            plan.reused.append(fit)
            if plan.lacks_a_metric(record, has_coefs):
                needs[key] = "measure"
