"""What a user sees while studies run."""

import logging
import time
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from traceback import print_exc

from joblib import cpu_count

from pcsrrr_sim.cli.output import emit
from pcsrrr_sim.cli.progress import show_progress
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.report.documents import write_tables
from pcsrrr_sim.report.tables.model import plural
from pcsrrr_sim.report.tables.plan import describe_plan
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.running.cluster import connect
from pcsrrr_sim.study.running.local import LocalWorkers, Workers
from pcsrrr_sim.study.running.runner import preview, run_study
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import Results

log = logging.getLogger(__name__)

MAX_JOBS = 1024
MAX_SHOWN = 5  # kinds of failure


def count_jobs(given: int | None) -> int:
    if given is None or given == -1:
        return int(cpu_count())
    if not 1 <= given <= MAX_JOBS:
        raise InputError(f"--jobs {given}: must be from 1 to {MAX_JOBS}, or -1 for all cores.")
    return given


def show_plans(studies: Sequence[Study], out: Path, jobs: int, retry_failed: bool) -> None:
    for study in studies:
        plan = preview(study, out / study.name, retry_failed)
        emit(describe_plan(plan, out / study.name, jobs) + "\n")


def run_all(
    studies: Sequence[Study], out: Path, jobs: int, scheduler: str | None, retry_failed: bool
) -> bool:
    """Return whether every fit converged."""
    try:
        with nullcontext(LocalWorkers(jobs)) if scheduler is None else connect(scheduler) as pool:
            outcomes = [_run(study, out / study.name, pool, retry_failed) for study in studies]
    except KeyboardInterrupt:
        log.info("Stopped. Finished replicates are kept, and the same command goes on from there.")
        raise
    return all(outcomes)


def show_replay(task: Task, traceback: bool) -> bool:
    """Return whether every fit converged."""
    try:
        records = task.run(catch=not traceback)
    except (Exception, SystemExit):
        print_exc()
        return False
    for label, record in records.items():
        shown = {name: value for name, value in record.items() if value not in (None, "")}
        lines = [f"  {k}: {f'{v:.7g}' if isinstance(v, float) else v}\n" for k, v in shown.items()]
        emit(f"{label}:\n{''.join(lines)}")
    if not traceback and any(record["status"] == "failed" for record in records.values()):
        log.info("Add --traceback to see where the error is raised.")
    return all(record["converged"] for record in records.values())


def _run(study: Study, folder: Path, workers: Workers, retry_failed: bool) -> bool:
    start = time.monotonic()
    with show_progress(study.name) as progress:
        results, count = run_study(study, folder, workers, progress, write_tables, retry_failed)
    work = f"computed {plural(count, 'fit')} in {time.monotonic() - start:.0f} s"
    log.info(f"{study.name}: {work if count else 'nothing to compute'}. Results are in {folder}.")
    emit((folder / "table.md").read_text(encoding="utf-8") + "\n")
    _show_troubles(results)
    return bool(results.troubles.empty)


def _show_troubles(results: Results) -> None:
    kinds = list(results.troubles.groupby(["method", "status"], sort=False))
    for (method, status), rows in kinds[:MAX_SHOWN]:
        fate, first = "failed" if status == "failed" else "did not converge", rows.iloc[0]
        log.warning(
            f"{plural(len(rows), 'fit')} of {method} {fate}. The first: {first['message']}\n"
            f"  To replay it: {results.replay_command(first)}"
        )
    if kinds:
        log.info(f"{results.folder / 'replicates.csv'} has each one's scenario and message.")
