"""Before results of users' code are reused, a few are computed again and compared.

A key holds the user's source, but cannot hold all that the source reads or runs.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from pcsrrr_sim.notes import warn
from pcsrrr_sim.study.methods.fit import method_key
from pcsrrr_sim.study.records import CHECKSUM, DIED, LEADING_METRICS, OTHER_DATA, Record
from pcsrrr_sim.study.running.local import Run
from pcsrrr_sim.study.running.plan import Plan, Stored, task_of
from pcsrrr_sim.study.running.task import Result, Task
from pcsrrr_sim.study.storage.store import Store

SECONDS = 3  # after the first fit of each subject, more are checked while they fit in this time
TOLERANCE = 1e-6  # relative; other processors round differently
FIGURES = (*LEADING_METRICS, "selected")


@dataclass(frozen=True)
class Subject:
    """Something of the user's whose stored results are to be reused."""

    kind: Literal["generator", "method", "metric"]
    name: str
    keys: frozenset[str] = frozenset()  # a method's in each scenario, or a metric's one

    def made(self, fit: Stored) -> bool:
        if self.kind == "metric":
            return self.keys <= fit.record.keys() and fit.record.get("selected") is not None
        return self.kind == "generator" or fit.method in self.keys

    def agree(self, first: Record, second: Record) -> bool:
        if OTHER_DATA in (first.get("message"), second.get("message")):
            return self.kind != "generator"
        if self.kind == "generator" and CHECKSUM in first and CHECKSUM in second:
            return True
        if self.kind != "metric" and (first["status"] == "failed") != (
            second["status"] == "failed"
        ):
            return False
        names = self.keys if self.kind == "metric" else FIGURES
        return all(_is_close(first[k], second[k]) for k in names if k in first and k in second)


def spot_check(plan: Plan, store: Store, run: Run, retire: Callable[[Subject], None]) -> None:
    """Hand each subject whose results differ to ``retire``, as soon as that is known."""
    fits = plan.reused
    for subject in _subjects(plan):
        probes = _probes(plan, store, [fit for fit in fits if subject.made(fit)], subject)
        with closing(run(probes)) as outcomes:
            differing = [
                task for task, results in outcomes if _differs(subject, store, task, results)
            ]
        if not differing:
            continue
        retire(subject)
        if _is_random(subject, differing[0], run):
            warn(
                f"The {subject.kind} {subject.name} is random beyond the study's seeds: it gives "
                "two results for one replicate, so every run computes it again. Draw from the "
                "rng, random_state or global state that it is given, or turn the spot check off."
            )
        if subject.kind != "metric":
            fits = [fit for fit in fits if not subject.made(fit)]


def _subjects(plan: Plan) -> Iterator[Subject]:
    """The data come first, and the fits next, since the later subjects rest on them."""
    study = plan.study
    if study.generator is not None:
        yield Subject("generator", study.generator.name)
    for label, methods in study.methods.items():
        keys = frozenset(method_key(each) for each in methods.values() if each.plugin)
        if keys:
            yield Subject("method", label, keys)
    for name, metric in study.metrics.items():
        yield Subject("metric", name, frozenset([metric.key]))


def _probes(plan: Plan, store: Store, fits: list[Stored], subject: Subject) -> Iterator[Task]:
    """Take the quickest fit, and then the quickest of each other scenario, method and run.

    Failures serve only where nothing succeeded, as one may have had a passing cause.
    """
    fits = [fit for fit in fits if fit.record["status"] != "failed"] or fits
    quickest: dict[tuple[str, str, int], Stored] = {}
    for fit in sorted(fits, key=lambda fit: fit.record.get("seconds", 0)):
        if not _was_cut_off(fit.record):
            quickest.setdefault((fit.scenario, fit.method, fit.run), fit)
    deadline = math.inf
    for fit in quickest.values():
        coefs = store.fit(fit.scenario, fit.replicate, fit.method)[1]
        is_refitted = subject.kind == "method" or coefs is None
        if time.monotonic() + is_refitted * fit.record.get("seconds", 0) > deadline:
            continue
        task = task_of(plan.study, fit.scenario, fit.replicate, fit.record.get(CHECKSUM))
        metrics = {k: each for k, each in task.metrics.items() if each.key in subject.keys}
        if is_refitted:
            method = plan.study.methods_by_key(fit.scenario)[fit.method]
            yield replace(task, metrics=metrics, methods={fit.method: method})
        else:
            unmeasured = Result({"status": fit.record["status"]}, coefs)
            yield replace(task, metrics=metrics, stored={fit.method: unmeasured})
        deadline = min(deadline, time.monotonic() + SECONDS)


def _differs(subject: Subject, store: Store, task: Task, results: dict[str, Result]) -> bool:
    [(key, (now, _))] = results.items()
    if any(name.endswith("timeout") for name in now):
        warn(f"The spot check of {subject.name} passed the timeout, and shows nothing.")
        return False
    return not subject.agree(store.fit(task.scenario_key, task.replicate, key)[0], now)


def _is_random(subject: Subject, task: Task, run: Run) -> bool:
    """Compute one result twice more. In one task they share a process, and any state in it."""
    [key] = task.keys
    twice = replace(
        task,
        checksum=None,
        methods={name: task.methods[key] for name in "ab" if key in task.methods},
        stored={name: task.stored[key] for name in "ab" if key in task.stored},
    )
    [(_, results)] = run(iter([twice]))
    first, second = results["a"].record, results["b"].record
    if subject.kind == "generator":
        [(_, results)] = run(iter([replace(task, checksum=first.get(CHECKSUM))]))
        second = results[key].record
    return not subject.agree(first, second)


def _was_cut_off(record: Record) -> bool:
    return DIED in record.values() or any(name.endswith("timeout") for name in record)


def _is_close(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=TOLERANCE) or math.isnan(first + second)
