"""Run a study in its folder: plan what is lacking, compute that, and write the files."""

from collections.abc import Callable
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from pcsrrr_sim.errors import StudyError, plural
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.records import Result
from pcsrrr_sim.study.running.local import Run, Workers
from pcsrrr_sim.study.running.plan import Plan, RunOptions, Subject, make_plan
from pcsrrr_sim.study.running.spot_check import spot_check
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import REPLICATES, Results
from pcsrrr_sim.study.storage.manifest import provenance
from pcsrrr_sim.study.storage.store import Store, copy_of_store
from pcsrrr_sim.study.storage.writing import OpenFolder

Progress = Callable[[int, int], None]  # fits done, and fits to do

REPEATED = 1e-13  # checksums that differ by rounding alone; among 100,000, chance seldom does this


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
