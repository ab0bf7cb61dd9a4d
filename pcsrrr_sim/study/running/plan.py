"""What a study's folder still lacks, and why stored fits will not do."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from pcsrrr_sim.common.messages import InputError, option, suggest
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.methods.fit import Method, method_key
from pcsrrr_sim.study.methods.users import UsersEstimator
from pcsrrr_sim.study.metrics import METRICS, recorded
from pcsrrr_sim.study.records import CutOff, Measurement, Record, Result
from pcsrrr_sim.study.running.task import Task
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
class Subject:
    """A generator, a method or a metric, whose stored results are kept or invalidated together."""

    kind: Literal["generator", "method", "metric"]
    name: str
    keys: frozenset[str] = frozenset()  # of its scenarios, of the method in each, or of the metric

    @classmethod
    def of_method(cls, study: Study, label: str) -> "Subject":
        return cls("method", label, frozenset(map(method_key, study.methods[label].values())))

    @classmethod
    def generators(cls, study: Study) -> list["Subject"]:
        """Return the user's generators. Only the study says which scenarios each has made."""
        owners = {key: each.plugin.name for key, each in study.scenarios.items() if each.plugin}
        return [
            cls("generator", name, frozenset(key for key in owners if owners[key] == name))
            for name in dict.fromkeys(owners.values())
        ]

    def made(self, scenario: str, method: str, record: Record) -> bool:
        """Say whether a stored fit, of the method with this key, holds a result of its."""
        if self.kind == "metric":
            return self.keys <= record.own_metrics.keys()
        return (scenario if self.kind == "generator" else method) in self.keys

    def invalidate(self, study: Study, store: Store) -> None:
        """Take all its results out of use, also those that the study does not ask for now."""
        every = self
        if self.kind == "method":
            every = replace(self, keys=self.keys | store.keys_of(self.name))
        for scenario in store.scenarios():
            stored = store.records(scenario).items()
            made = {
                fit: record for fit, (record, _) in stored if every.made(scenario, fit[1], record)
            }
            if self.kind != "metric":
                store.invalidate((scenario, *fit) for fit in made)
                continue
            for (replicate, method), record in made.items():
                store.amend(scenario, replicate, {method: record.without_metrics(self.keys)})


@dataclass(frozen=True)
class RunOptions:
    """The options of a run that decide what it computes."""

    retry_failed: bool = False
    recompute: Sequence[str] = ()  # labels
    shard: Shard | None = None
    spot_check: bool = True

    def invalidate_recomputed(self, study: Study, store: Store) -> None:
        """Take the fits of the methods that are to be computed afresh out of use."""
        for label in study.methods.keys() & set(self.recompute):
            Subject.of_method(study, label).invalidate(study, store)

    def check(self, studies: Sequence[Study]) -> None:
        """Refuse a method to recompute that no study has."""
        labels = [label for study in studies for label in study.methods]
        unknown = [label for label in self.recompute if label not in labels]
        if unknown:
            label = unknown[0]
            raise InputError(
                f"{option('recompute', label)}: there is no such method. {suggest(label, labels)}"
            )


@dataclass
class Plan:
    """The work that a run will do: by scenario, replicate and method's key."""

    study: Study
    options: RunOptions
    needs: dict[str, dict[int, dict[str, Need]]] = field(default_factory=dict)
    done: Counter[str] = field(default_factory=Counter)  # fits, by scenario
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)  # fits, by label and cause
    reused: list[Stored] = field(default_factory=list)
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
        stale = []
        for key in (metric.key for metric in self.study.metrics.values()):
            value, warning, cut_off, _ = record.own_metrics.get(key, Measurement())
            has_failed = value is None and warning
            if self._reason_to_retry(cut_off) or (has_failed and self.options.retry_failed):
                stale.append(key)
        return record.without_metrics(stale)

    def reason_to_refit(self, record: Record, has_coefs: bool, method: Method) -> str:
        """Say why a stored fit will not do, if it will not."""
        if record.status == "failed":
            return self._reason_to_retry(record.cut_off)
        if isinstance(method, UsersEstimator) and "selected" not in record.values:  # in 0.1.0
            return "they were measured as if a method without coef_ could not be linear"
        unseen = [k for k in self._lacking_own_metrics(record) if self.study.metrics[k].sees_fit]
        if unseen and method.plugin:
            return f"the metric {unseen[0]} needs the whole fit, which is not kept"
        if has_coefs or not record.is_linear:
            return ""
        study = self.study
        shown = set(study.config["report"]["metrics"] or ()) & set(recorded(study.is_real_data))
        lacking = [k for k in shown if k not in record.values and METRICS[k].needs_coefs]
        lacking += self._lacking_own_metrics(record)
        if not lacking:
            return ""
        return f"the metric {min(lacking)} needs their coefficients, which were not kept"

    def lacks_a_metric(self, record: Record, has_coefs: bool) -> bool:
        """Say whether a stored fit can gain a metric."""
        lacking = [METRICS[k] for k in self.study.recorded_metrics if k not in record.values]
        if not record.is_linear:
            return record.status != "failed" and any(each.of_values for each in lacking)
        can_gain = any(has_coefs or not each.needs_coefs for each in lacking)
        return can_gain or bool(self._lacking_own_metrics(record))

    def _lacking_own_metrics(self, record: Record) -> list[str]:
        current = self.without_stale_metrics(record).own_metrics
        return [name for name, metric in self.study.metrics.items() if metric.key not in current]

    def _reason_to_retry(self, cut_off: CutOff | None) -> str:
        if cut_off is None:
            return ""
        if cut_off.timeout is None:
            return "they ran out of memory, or their process died"
        has_more_time = cut_off.timeout < (self.study.timeout or math.inf)
        return "they passed a shorter timeout" if has_more_time else ""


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
        shared=study.shared,
        checksum=checksum,
        run_id=study.run_id,
    )


def make_plan(study: Study, store: Store, options: RunOptions) -> Plan:
    """Compare a study with what its store holds."""
    plan = Plan(study, options)
    for position, scenario in enumerate(study.scenarios):
        replicates = list(range(1, study.replicates + 1))
        if options.shard:
            replicates = [r for r in replicates if options.shard.has(position, r, study.replicates)]
        _plan_scenario(plan, store, scenario, replicates)
    return plan


def _plan_scenario(plan: Plan, store: Store, scenario: str, replicates: list[int]) -> None:
    stored, with_coefs = store.records(scenario), store.with_coefficients(scenario)
    options = plan.options
    methods = {method_key(each): (label, each) for label, each in plan.study.methods_on(scenario)}
    plan.needs[scenario] = {replicate: {} for replicate in replicates}
    plan.checksums |= {(scenario, k): each for k, each in store.checksums(scenario).items()}
    for key, (label, method) in methods.items():
        earlier_keys = [method_key(method, revision) for revision in range(1, method.revision)]
        for replicate, needs in plan.needs[scenario].items():
            if (replicate, key) not in stored:
                needs[key] = "fit"
                if any((replicate, each) in stored for each in earlier_keys):
                    cause = "an earlier solver or CV made those in the store, where they stay"
                    plan.reasons[label, cause] += 1
                continue
            fit = Stored(scenario, replicate, key, *stored[replicate, key])
            record, has_coefs = fit.record, (replicate, key) in with_coefs
            cause = plan.reason_to_refit(record, has_coefs, method)
            if cause:
                plan.reasons[label, cause] += 1
            if cause or (options.retry_failed and record.status == "failed"):
                needs[key] = "fit"
                continue
            plan.done[scenario] += 1
            plan.reused.append(fit)
            if plan.lacks_a_metric(record, has_coefs):
                needs[key] = "measure"
