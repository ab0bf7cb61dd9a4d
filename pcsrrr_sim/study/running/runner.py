"""Run a study in its folder: plan what is lacking, compute that, and write the files.

A key holds the user's source, but cannot hold all that the source reads or runs. So before results
of users' code are reused, a few are computed again and compared.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from pcsrrr_sim.common.messages import RunError, StudyError, note, option, plural, warn
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.records import LEADING_METRICS, Record, Result
from pcsrrr_sim.study.running.local import Run, Workers
from pcsrrr_sim.study.running.plan import Plan, RunOptions, Stored, Subject, make_plan, task_of
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import REPLICATES, Results
from pcsrrr_sim.study.storage.manifest import provenance
from pcsrrr_sim.study.storage.store import Store, copy_of_store
from pcsrrr_sim.study.storage.writing import OpenFolder

Progress = Callable[[int, int], None]  # fits done, and fits to do

REPEATED = 1e-13  # checksums that differ by rounding alone; among 100,000, chance seldom does this
SECONDS = 3  # after the first fit of each subject, more are checked while they fit in this time
TOLERANCE = 1e-6  # relative; other processors round differently
FIGURES = (*LEADING_METRICS, "prediction_error", "selected")


def folder_of(study: Study, out: Path, options: RunOptions) -> Path:
    """Return the folder of a study, or of its shard."""
    return out / study.name / (options.shard.folder if options.shard else "")


def preview(study: Study, folder: Path, options: RunOptions) -> Plan:
    """Plan a run, writing nothing in the folder."""
    with copy_of_store(folder) as store:
        options.invalidate_recomputed(study, store)
        return make_plan(study, store, options)


def complete(
    study: Study, folder: OpenFolder, workers: Workers, options: RunOptions, progress: Progress
) -> tuple[Results, Plan]:
    """Compute what a folder lacks. Return its results, and the plan that was carried out.

    The files are written after Ctrl-C too.
    """
    store = folder.store
    run_number = store.start_run(provenance(study, str(workers)))
    try:
        with workers.serving(study) as run:
            options.invalidate_recomputed(study, store)
            if options.spot_check and study.plugins:
                spot_check(make_plan(study, store, options), folder, run)
            while True:
                plan = make_plan(study, store, options)
                if _compute(plan, folder, run_number, run, progress):
                    break
    except KeyboardInterrupt:
        folder.write()
        raise
    _check_independent(study, store)
    return folder.write(), plan


def _compute(plan: Plan, folder: OpenFolder, run_number: int, run: Run, progress: Progress) -> bool:
    """Carry out a plan, saving each replicate as it ends. Return False if it must be made again.

    That is so where data differ from those of stored fits, which are then invalidated.
    """
    study, store = plan.study, folder.store
    done, total = 0, plan.total("fit") + plan.total("measure")
    if not total:
        return True
    for (label, cause), count in plan.reasons.items():
        note(f"{study.name}: computing {count:,} of {label}'s fits again: {cause}.")
    if (folder.path / REPLICATES).exists():
        folder.write()  # so that no outdated row is left if the run is killed
    progress(done, total)
    redrawn: list[Task] = []
    with closing(run(plan.tasks(store))) as outcomes:
        for count, (task, results) in enumerate(outcomes, 1):
            if task.checksum is not None and any(r.record.has_other_data for r in results.values()):
                redrawn.append(task)
                if task.scenario.plugin:  # it has changed, for every replicate
                    break
                continue
            _save(task, results, store, run_number, study.keep_coefficients)
            done += len(results)
            progress(done, total)
            if count.bit_count() == 1:  # early, and ever more seldom
                _check_independent(study, store)
    if redrawn:
        _invalidate_redrawn(study, folder, redrawn)
    return not redrawn


def _save(
    task: Task, results: dict[str, Result], store: Store, run_number: int, keep_coefs: bool
) -> None:
    fits = {
        key: results[key] if keep_coefs else Result(results[key].record) for key in task.methods
    }
    store.save(run_number, task.scenario_key, task.replicate, fits)
    store.amend(task.scenario_key, task.replicate, {k: results[k].record for k in task.stored})


def _invalidate_redrawn(study: Study, folder: OpenFolder, redrawn: list[Task]) -> None:
    which = "all replicates" if redrawn[-1].scenario.plugin else plural(len(redrawn), "replicate")
    warn(
        f"{study.name}: data that were drawn again differ from those of the stored fits, so "
        f"every method is fitted again to {which}."
    )
    folder.set_aside()
    for generator in Subject.generators(study):
        if redrawn[-1].scenario_key in generator.keys:
            generator.invalidate(study, folder.store)
    for task in redrawn:
        fits = [fit for fit in folder.store.records(task.scenario_key) if fit[0] == task.replicate]
        folder.store.invalidate((task.scenario_key, *fit) for fit in fits)


def _check_independent(study: Study, store: Store) -> None:
    """Refuse replicates that share their errors. A fixed X or B may be meant, but never that."""
    for key, plugin in ((key, each.plugin) for key, each in study.scenarios.items() if each.plugin):
        records = {fit[0]: record for fit, (record, _) in store.records(key).items()}.values()
        sums = {"data": [r.checksum for r in records], "noise": [r.noise_checksum for r in records]}
        for part, checksums in sums.items():
            ordered = sorted(each for each in checksums if each is not None)
            if any(second - first <= REPEATED for first, second in pairwise(ordered)):
                raise StudyError(
                    f"{study.name}: {plugin.name} gives the same {part} in several replicates, so "
                    "the standard errors would be false. It must not set a seed of its own."
                )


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
