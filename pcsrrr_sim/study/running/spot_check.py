"""Before results of users' code are reused, a few are computed again and compared.

A key holds the user's source, but cannot hold all that the source reads or runs.
"""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache

from pcsrrr_sim.errors import RunError
from pcsrrr_sim.notes import warn
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.records import LEADING_METRICS, Record, Result
from pcsrrr_sim.study.running.local import Run
from pcsrrr_sim.study.running.plan import Plan, Stored, Subject, task_of
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.store import Store
from pcsrrr_sim.study.storage.writing import OpenFolder
from pcsrrr_sim.terms import option

SECONDS = 3  # after the first fit of each subject, more are checked while they fit in this time
TOLERANCE = 1e-6  # relative; other processors round differently
FIGURES = (*LEADING_METRICS, "prediction_error", "selected")


def spot_check(plan: Plan, folder: OpenFolder, run: Run) -> None:
    """Invalidate each subject whose results differ from the stored ones, as soon as one does."""
    study, store, fits = plan.study, folder.store, plan.reused
    for subject in _subjects(study):
        made = [fit for fit in fits if subject.made(fit.scenario, fit.method, fit.record)]
        with closing(run(_probes(study, store, made, subject))) as outcomes:
            differing = [
                task for task, results in outcomes if _differs(subject, store, task, results)
            ]
        if not differing:
            continue
        warn(
            f"{study.name}: in a spot check, the {subject.kind} {subject.name} no longer gives its "
            "stored results, so all of them are computed again."
        )
        folder.set_aside()
        subject.invalidate(study, store)
        folder.write()
        if _is_random(subject, differing[0], run):
            warn(
                f"The {subject.kind} {subject.name} is random beyond the study's seeds: it gives "
                "two results for one replicate, so every run computes it again. Draw from the "
                "rng, random_state or global state that it is given, or turn the spot check off."
            )
        if subject.kind != "metric":
            fits = [fit for fit in fits if not subject.made(fit.scenario, fit.method, fit.record)]


def _subjects(study: Study) -> Iterator[Subject]:
    """Yield the generator, the methods and then the metrics, since each rests on those before."""
    yield from Subject.generators(study)
    for label, methods in study.methods.items():
        if any(each.plugin for each in methods.values()):
            yield Subject.of_method(study, label)
    for name, metric in study.metrics.items():
        yield Subject("metric", name, frozenset([metric.key]))


def _probes(study: Study, store: Store, fits: list[Stored], subject: Subject) -> Iterator[Task]:
    """Take the quickest fit, and then the quickest of each other scenario, method and run.

    Failures serve only where nothing succeeded, as one may have had a passing cause.
    """
    if subject.kind == "metric" and not study.metrics[subject.name].sees_fit:
        fits = [fit for fit in fits if fit.record.is_linear]
    fits = [fit for fit in fits if fit.record.status != "failed"] or fits
    quickest: dict[tuple[str, str, int], Stored] = {}
    for fit in sorted(fits, key=lambda fit: fit.record.values.get("seconds", 0)):
        if not fit.record.cut_offs:
            quickest.setdefault((fit.scenario, fit.method, fit.run), fit)
    deadline, methods_of = math.inf, cache(study.methods_by_key)
    for fit in quickest.values():
        coefs = store.fit(fit.scenario, fit.replicate, fit.method)[1]
        sees_fit = subject.kind == "metric" and study.metrics[subject.name].sees_fit
        is_refitted = subject.kind == "method" or coefs is None or sees_fit
        if time.monotonic() + is_refitted * fit.record.values.get("seconds", 0) > deadline:
            continue
        task = task_of(study, fit.scenario, fit.replicate, fit.record.checksum)
        metrics = {k: each for k, each in task.metrics.items() if each.key in subject.keys}
        if is_refitted:
            method = methods_of(fit.scenario)[fit.method]
            yield replace(task, metrics=metrics, methods={fit.method: method})
        else:
            unmeasured = Result(Record(fit.record.status), coefs)
            yield replace(task, metrics=metrics, stored={fit.method: unmeasured})
        deadline = min(deadline, time.monotonic() + SECONDS)


def _differs(subject: Subject, store: Store, task: Task, results: dict[str, Result]) -> bool:
    [(key, (now, _))] = results.items()
    if any(each.timeout for each in now.cut_offs):
        warn(f"The spot check of {subject.name} passed the timeout, and shows nothing.")
        return False
    stored = store.fit(task.scenario_key, task.replicate, key)[0]
    failure = _failure(subject, now)
    if failure and not _failure(subject, stored):
        raise RunError(
            f"In a spot check, the {subject.kind} {subject.name} failed where it once worked "
            f"({failure}). That shows no change in its results, so they are kept. Mend the cause "
            f"and run again, or say {option('spot_check', False)}."
        )
    return not _agree(subject, stored, now)


def _failure(subject: Subject, record: Record) -> str:
    """Return why a record has no result of the subject's, or "" if it has one."""
    if record.has_other_data:
        return ""
    if subject.kind == "generator":
        return record.message if record.status == "failed" and record.checksum is None else ""
    if record.status == "failed":
        return record.message
    measured = (record.own_metrics[key] for key in subject.keys & record.own_metrics.keys())
    return next((each.warning for each in measured if each.value is None), "")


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
        [(_, results)] = run(iter([replace(task, checksum=first.checksum)]))
        second = results[key].record
    return not _agree(subject, first, second)


def _agree(subject: Subject, first: Record, second: Record) -> bool:
    """Compare two records of one fit, in what the subject is responsible for."""
    if first.has_other_data or second.has_other_data:
        return subject.kind != "generator"
    if subject.kind == "generator" and None not in (first.checksum, second.checksum):
        return True
    if subject.kind == "metric":
        keys = subject.keys & first.own_metrics.keys() & second.own_metrics.keys()
        return all(_is_close(first.own_metrics[k].value, second.own_metrics[k].value) for k in keys)
    if (first.status == "failed") != (second.status == "failed"):
        return False
    names = first.values.keys() & second.values.keys() & set(FIGURES)
    return all(_is_close(first.values[name], second.values[name]) for name in names)


def _is_close(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=TOLERANCE) or math.isnan(first + second)
