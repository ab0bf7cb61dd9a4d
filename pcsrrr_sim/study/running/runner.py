"""Compute what a study's folder lacks, saving each replicate as it ends."""

import logging
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from pcsrrr_sim.solver.warmup import check_compiler
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.designs.draw import scenario_key
from pcsrrr_sim.study.records import DATA
from pcsrrr_sim.study.running.local import Workers
from pcsrrr_sim.study.running.plan import Plan, Wishes, make_plan
from pcsrrr_sim.study.storage.folder import Results, read_results
from pcsrrr_sim.study.storage.manifest import manifest_of, provenance
from pcsrrr_sim.study.storage.publish import keep_earlier_results, publish
from pcsrrr_sim.study.storage.store import Store, copy_of_store, open_store
from pcsrrr_sim.writing import make_folder

log = logging.getLogger(__name__)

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
    with open_store(folder) as store:
        plan, manifest = make_plan(study, store, wishes), manifest_of(study, folder, wishes.shard)
        for (label, cause), count in plan.reasons.items():
            log.info(f"{study.name}: computing {count:,} of {label}'s fits again: {cause}.")
        keep_earlier_results(manifest, folder, store_is_new=not store.runs())
        run = store.start_run(provenance(str(workers)))
        try:
            _carry_out(plan, store, run, workers, progress)
        except KeyboardInterrupt:
            publish(manifest, store, folder)
            on_published(read_results(folder))
            raise
        publish(manifest, store, folder)
        published = read_results(folder)
        on_published(published)
        _warn_of_repeated_data(study, store)
    return published, plan


def _carry_out(plan: Plan, store: Store, run: int, workers: Workers, progress: Progress) -> None:
    done, total = 0, plan.total("fit") + plan.total("measure")
    if not total:
        return
    progress(done, total)
    with closing(workers.run(plan.tasks(store))) as outcomes:
        for task, results in outcomes:
            scenario = scenario_key(task.scenario, task.seed, task.folds, task.validation)
            fits, measured = {}, {}
            for key, (record, coefs) in results.items():
                if key in task.methods:
                    fits[key] = record, coefs if plan.study.keep_coefficients else None
                else:
                    measured[key] = record
            store.save(run, scenario, task.replicate, fits)
            store.amend(scenario, task.replicate, measured)
            done += len(results)
            progress(done, total)


def _warn_of_repeated_data(study: Study, store: Store) -> None:
    for key, scenario in study.scenarios.items():
        if scenario.plugin is None:
            return
        records = store.records(key).items()
        drawn = {number: record[DATA] for (number, _), (record, _) in records if DATA in record}
        if len(set(drawn.values())) < len(drawn):
            log.warning(
                f"{study.name}: {scenario.plugin.name} gives the same data in several replicates, "
                "so the standard errors are too small. It must not set a seed of its own."
            )
            return
