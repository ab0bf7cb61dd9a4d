"""Compute what a study's folder lacks, saving each replicate as it ends."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.running.local import Workers
from pcsrrr_sim.study.running.task import Task, scenario_key
from pcsrrr_sim.study.storage.folder import Results, read_results
from pcsrrr_sim.study.storage.publish import keep_earlier_results, provenance, publish
from pcsrrr_sim.study.storage.store import FILE_NAME, Store, open_store
from pcsrrr_sim.writing import make_folder

Progress = Callable[[int, int], None]  # fits computed, and fits to compute


@dataclass(frozen=True)
class Plan:
    """The fits that are still to do."""

    study: Study
    done: dict[str, set[tuple[int, str]]]  # for each scenario: replicates and methods

    def left(self, scenario: str) -> int:
        methods = len(set(self.study.method_keys.values()))
        return self.study.replicates * methods - len(self.done[scenario])

    @property
    def total(self) -> int:
        return sum(map(self.left, self.done))

    def tasks(self) -> Iterator[Task]:
        """Go round the scenarios, so that part of a run is balanced and its pace is even."""
        study = self.study
        methods = {key: study.methods[label] for label, key in study.method_keys.items()}
        for replicate in range(1, study.replicates + 1):
            for key, scenario in study.scenarios.items():
                wanted = {k: m for k, m in methods.items() if (replicate, k) not in self.done[key]}
                if wanted:
                    yield Task(scenario, replicate, study.seed, study.folds, wanted)


def preview(study: Study, folder: Path, retry_failed: bool = False) -> Plan:
    """Plan a run, creating nothing."""
    if not (folder / FILE_NAME).exists():
        return Plan(study, {key: set() for key in study.scenarios})
    with open_store(folder) as store:
        return _plan(study, store, retry_failed)


def run_study(
    study: Study,
    folder: Path,
    workers: Workers,
    progress: Progress,
    on_published: Callable[[Results], None],
    retry_failed: bool = False,
) -> tuple[Results, int]:
    """Run a study and write its files, also after Ctrl-C. Return them, and the new fits' count."""
    make_folder(folder)
    with open_store(folder) as store:
        plan, computed = _plan(study, store, retry_failed), 0
        keep_earlier_results(study, folder, store_is_new=not store.runs())
        run, total = store.start_run(provenance(str(workers))), plan.total
        try:
            if total:
                progress(0, total)
                with closing(workers.run(plan.tasks())) as outcomes:
                    for task, records in outcomes:
                        key = scenario_key(task.scenario, task.seed, task.folds)
                        store.save(run, key, task.replicate, records)
                        progress(computed := computed + len(records), total)
        except KeyboardInterrupt:
            publish(study, store, folder)
            on_published(read_results(folder))
            raise
        publish(study, store, folder)
        on_published(results := read_results(folder))
    return results, computed


def _plan(study: Study, store: Store, retry_failed: bool) -> Plan:
    methods = set(study.method_keys.values())

    def counts(replicate: int, method: str, status: str) -> bool:
        again = retry_failed and status == "failed"
        return replicate <= study.replicates and method in methods and not again

    stored = {key: store.statuses(key) for key in study.scenarios}
    done = {
        key: {fit for fit, s in fits.items() if counts(*fit, s)} for key, fits in stored.items()
    }
    return Plan(study, done)
