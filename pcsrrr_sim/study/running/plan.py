"""What a study's folder still lacks, and why stored fits will not do."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.methods.fit import Method, method_key
from pcsrrr_sim.study.methods.users import UsersEstimator
from pcsrrr_sim.study.metrics import METRICS, recorded
from pcsrrr_sim.study.records import Record
from pcsrrr_sim.study.running.task import Result, Task
from pcsrrr_sim.study.storage.shards import Shard
from pcsrrr_sim.study.storage.store import Store

Need = Literal["fit", "measure"]


@dataclass(frozen=True)
class Wishes:
    """The options of a run that decide what it computes."""

    retry_failed: bool = False
    recompute: Sequence[str] = ()  # labels
    shard: Shard | None = None

    def check(self, studies: Sequence[Study]) -> None:
        labels = [label for study in studies for label in study.methods]
        for label in set(self.recompute) - set(labels):
            raise InputError(
                f"--recompute {label}: there is no such method. {suggest(label, labels)}"
            )


@dataclass
class Plan:
    study: Study
    needs: dict[str, dict[int, dict[str, Need]]] = field(default_factory=dict)
    done: Counter[str] = field(default_factory=Counter)  # fits, by scenario
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)  # fits, by label and cause

    def left(self, scenario: str, need: Need = "fit") -> int:
        return sum(list(each.values()).count(need) for each in self.needs[scenario].values())

    def total(self, need: Need = "fit") -> int:
        return sum(self.left(scenario, need) for scenario in self.needs)

    def tasks(self, store: Store) -> Iterator[Task]:
        """Go round the scenarios, so that part of a run is balanced and its pace is even."""
        study = self.study
        methods = {
            key: {method_key(m): m for m in study.methods_in(key).values()} for key in self.needs
        }
        for replicate in range(1, study.replicates + 1):
            for key, scenario in study.scenarios.items():
                if needs := self.needs[key].get(replicate):
                    fits = {k: methods[key][k] for k, need in needs.items() if need == "fit"}
                    stored = {
                        k: Result(*store.fit(key, replicate, k)) for k in needs if k not in fits
                    }
                    how = (study.metrics, stored, study.timeout)
                    yield Task(scenario, replicate, study.seed, study.folds, fits, *how)


def make_plan(study: Study, store: Store, wishes: Wishes) -> Plan:
    plan = Plan(study)
    for position, scenario in enumerate(study.scenarios):
        stored, with_coefs = store.records(scenario), store.with_coefficients(scenario)
        labelled = study.methods_in(scenario)
        forced = {method_key(labelled[label]) for label in wishes.recompute if label in labelled}
        methods = {method_key(method): (label, method) for label, method in labelled.items()}
        earlier = {
            key: [method_key(m, r) for r in range(1, m.revision)] for key, (_, m) in methods.items()
        }
        plan.needs[scenario] = {}
        for replicate in range(1, study.replicates + 1):
            if wishes.shard and not wishes.shard.has(position, replicate, study.replicates):
                continue
            needs = plan.needs[scenario][replicate] = {}
            for key, (label, method) in methods.items():
                record = stored[replicate, key][0] if (replicate, key) in stored else {}
                has_coefs = (replicate, key) in with_coefs
                if not record:
                    old = any((replicate, each) in stored for each in earlier[key])
                    cause = "an earlier solver made those in the store, where they stay" * old
                else:
                    cause = _flaw(record, has_coefs, method, study)
                retried = wishes.retry_failed and record.get("status") == "failed"
                if not record or cause or retried or key in forced:
                    needs[key] = "fit"
                    plan.reasons[label, cause] += bool(cause)
                    continue
                plan.done[scenario] += 1
                if _lacks_a_metric(record, has_coefs, study):
                    needs[key] = "measure"
    return plan


def _flaw(record: Record, has_coefs: bool, method: Method, study: Study) -> str:
    """Say why a stored fit will not do, if it will not."""
    if record["status"] == "failed":
        longer = "timeout" in record and record["timeout"] < (study.timeout or float("inf"))
        return "they passed a shorter timeout" * longer
    if "selected" not in record and isinstance(method, UsersEstimator):
        return "they were measured as if a method without coef_ could not be linear"
    if has_coefs or record.get("selected") is None:
        return ""
    shown = set(study.config["report"]["metrics"] or ()) & set(recorded(study.is_real_data))
    lacking = [name for name in shown if name not in record and not METRICS[name].of_counts]
    lacking += [name for name, metric in study.metrics.items() if metric.key not in record]
    if not lacking:
        return ""
    return f"the metric {min(lacking)} needs their coefficients, which were not kept"


def _lacks_a_metric(record: Record, has_coefs: bool, study: Study) -> bool:
    if record.get("selected") is None:  # it failed, or is not linear
        return False
    names = [name for name in recorded(study.is_real_data) if has_coefs or METRICS[name].of_counts]
    return any(name not in record for name in (*names, *(m.key for m in study.metrics.values())))
