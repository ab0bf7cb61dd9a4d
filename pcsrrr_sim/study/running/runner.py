"""Compute what a study's folder lacks, saving each replicate as it ends."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pcsrrr_sim.errors import plural
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.solver.warmup import check_compiler
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.records import OTHER_DATA
from pcsrrr_sim.study.running.local import Run, Workers
from pcsrrr_sim.study.running.plan import Plan, Wishes, checksums_in, make_plan
from pcsrrr_sim.study.running.spot_check import Subject, spot_check
from pcsrrr_sim.study.storage.folder import REPLICATES, Results, read_results
from pcsrrr_sim.study.storage.manifest import manifest_of, provenance
from pcsrrr_sim.study.storage.publish import keep_earlier_results, publish, set_aside
from pcsrrr_sim.study.storage.store import Store, copy_of_store, open_store
from pcsrrr_sim.writing import make_folder

Progress = Callable[[int, int], None]  # fits done, and fits to do


def folder_of(study: Study, out: Path, wishes: Wishes) -> Path:
    """Return the folder of a study, or of its shard."""
    return out / study.name / (wishes.shard.folder if wishes.shard else "")


def preview(study: Study, folder: Path, wishes: Wishes) -> Plan:
    """Plan a run, writing nothing in the folder."""
    with copy_of_store(folder) as store:
        return make_plan(study, store, wishes)


def compute(
    study: Study,
    folder: Path,
    workers: Workers,
    wishes: Wishes,
    progress: Progress,
    on_published: Callable[[Results], None],
) -> tuple[Results, Plan]:
    """Run a study and write its files, also after Ctrl-C. Return them, and what was done."""
    check_compiler()
    make_folder(folder)
    manifest = manifest_of(study, folder, wishes.shard)

    def write_files() -> Results:
        publish(manifest, store, folder)
        results = read_results(folder)
        on_published(results)
        return results

    def retire(subject: Subject) -> None:
        warn(
            f"{study.name}: in a spot check, the {subject.kind} {subject.name} no longer gives its "
            "stored results, so all of them are computed again."
        )
        set_aside(folder)
        _retire(study, store, subject)
        write_files()

    with open_store(folder) as store, workers.serving(study) as run:
        keep_earlier_results(manifest, folder, store_is_new=not store.runs())
        plan, wishes = make_plan(study, store, wishes), replace(wishes, recompute=())
        for (label, cause), count in plan.reasons.items():
            note(f"{study.name}: computing {count:,} of {label}'s fits again: {cause}.")
        store.retire((fit.scenario, fit.replicate, fit.method) for fit in plan.outdated)
        if plan.total() and (folder / REPLICATES).exists():
            write_files()  # without the fits that are outdated
        number = store.start_run(provenance(str(workers)))
        try:
            if wishes.spot_check and study.has_users_code and plan.reused:
                spot_check(plan, store, run, retire)
                plan = make_plan(study, store, wishes)
            while _carry_out(plan, store, number, run, progress):
                set_aside(folder)
                write_files()
                plan = make_plan(study, store, wishes)
        except KeyboardInterrupt:
            write_files()
            raise
        results = write_files()
        _warn_of_repeated_data(study, store)
    return results, plan


def _carry_out(plan: Plan, store: Store, number: int, run: Run, progress: Progress) -> bool:
    """Return whether data differed from those of stored fits, which are then retired."""
    study, done, total = plan.study, 0, plan.total("fit") + plan.total("measure")
    if not total:
        return False
    progress(done, total)
    redrawn = 0
    with closing(run(plan.tasks(store))) as outcomes:
        for task, results in outcomes:
            scenario, records = task.scenario_key, {k: each.record for k, each in results.items()}
            is_other = any(each.get("message") == OTHER_DATA for each in records.values())
            if is_other and task.checksum is not None:
                redrawn += 1
                if study.generator is not None:  # it has changed, for every replicate
                    break
                fits = (fit for fit in store.records(scenario) if fit[0] == task.replicate)
                store.retire((scenario, *fit) for fit in fits)
                continue
            if not study.keep_coefficients:
                results = {key: each._replace(coefs=None) for key, each in results.items()}
            store.save(number, scenario, task.replicate, {k: results[k] for k in task.methods})
            store.amend(scenario, task.replicate, {k: records[k] for k in task.stored})
            done += len(results)
            progress(done, total)
    if redrawn:
        which = "all replicates" if study.generator else plural(redrawn, "replicate")
        warn(
            f"{study.name}: data that were drawn again differ from those of the stored fits, so "
            f"every method is fitted again to {which}."
        )
        if study.generator is not None:
            _retire(study, store, Subject("generator", study.generator.name))
    return redrawn > 0


def _retire(study: Study, store: Store, subject: Subject) -> None:
    """Take all that a generator, a method or a metric made out of use."""
    for scenario in study.scenarios:
        stored = store.records(scenario)
        if subject.kind != "metric":
            fits = [fit for fit in stored if subject.kind == "generator" or fit[1] in subject.keys]
            store.retire((scenario, *fit) for fit in fits)
            continue
        for (replicate, method), (record, _) in stored.items():
            rest = {k: v for k, v in record.items() if not k.startswith(tuple(subject.keys))}
            store.amend(scenario, replicate, {method: rest})


def _warn_of_repeated_data(study: Study, store: Store) -> None:
    if study.generator is None:
        return
    drawn = [checksums_in(store, scenario).values() for scenario in study.scenarios]
    if any(len(set(checksums)) < len(checksums) for checksums in drawn):
        warn(
            f"{study.name}: {study.generator.name} gives the same data in several replicates, "
            "so the standard errors are too small. It must not set a seed of its own."
        )
