"""What a user sees while studies run."""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from traceback import print_exc

from pcsrrr_sim.cli.output import emit, screen_form
from pcsrrr_sim.errors import RESUME, plural, some_of
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.progress import show_progress
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.report.documents import write_tables
from pcsrrr_sim.study.report.options import Options
from pcsrrr_sim.study.report.tables.plan import describe_plan
from pcsrrr_sim.study.report.tables.results import study_tables
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.running.apart import run_apart
from pcsrrr_sim.study.running.cluster import connect
from pcsrrr_sim.study.running.local import LocalWorkers, Workers
from pcsrrr_sim.study.running.plan import Wishes
from pcsrrr_sim.study.running.runner import compute, folder_of, preview
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.study.storage.publish import named

MAX_SHOWN = 5  # kinds of failure


def show_plans(studies: Sequence[Study], out: Path, jobs: int, wishes: Wishes) -> None:
    for study in studies:
        folder = folder_of(study, out, wishes)
        emit(
            screen_form().typeset([describe_plan(preview(study, folder, wishes), folder, jobs)])
            + "\n"
        )


def run_all(
    studies: Sequence[Study], out: Path, jobs: int, scheduler: str | None, wishes: Wishes
) -> bool:
    """Return whether every fit converged."""
    try:
        with nullcontext(LocalWorkers(jobs)) if scheduler is None else connect(scheduler) as pool:
            outcomes = [
                _run(study, folder_of(study, out, wishes), pool, wishes) for study in studies
            ]
    except KeyboardInterrupt:
        note(f"Stopped. {RESUME}")
        raise
    return all(outcomes)


def show_replay(task: Task, traceback: bool) -> bool:
    """Return whether every fit converged."""
    try:
        results = run_apart(task) if task.timeout and not traceback else task.run(not traceback)
    except (Exception, SystemExit):
        if not traceback:
            raise
        print_exc()
        return False
    own = {name: {"key": metric.key} for name, metric in task.metrics.items()}
    records = {label: named(result.record, own) for label, result in results.items()}
    for label, record in records.items():
        shown = {name: value for name, value in record.items() if value not in (None, "")}
        lines = [f"  {k}: {f'{v:.7g}' if isinstance(v, float) else v}\n" for k, v in shown.items()]
        emit(f"{label}:\n{''.join(lines)}")
    if not traceback and any(record["status"] == "failed" for record in records.values()):
        note("Add --traceback to see where the error is raised.")
    return all(record["converged"] for record in records.values())


def _run(study: Study, folder: Path, workers: Workers, wishes: Wishes) -> bool:
    start = time.monotonic()
    with show_progress(study.name) as progress:
        results, plan = compute(study, folder, workers, wishes, progress, write_tables)
    work = []
    if plan.total("fit"):
        work.append(f"computed {plural(plan.total('fit'), 'fit')}")
    if plan.total("measure"):
        work.append(f"measured {plural(plan.total('measure'), 'stored fit')}")
    took = f"{' and '.join(work)} in {time.monotonic() - start:.0f} s"
    note(f"{study.name}: {took if work else 'nothing to compute'}. Results are in {folder}.")
    show_results(results)
    return bool(results.troubles.empty)


def show_results(results: Results) -> None:
    """Print a finished study's tables, and then its warnings and failures."""
    if "shard" not in results.manifest:  # a share of the replicates is no table to quote
        emit(screen_form().typeset(study_tables(View(results, Options()))) + "\n")
    shown = results.manifest["config"]["report"]["metrics"]
    hidden = [name for name in results.manifest["own_metrics"] if shown and name not in shown]
    if hidden:
        note(f"The metric {some_of(hidden)} is recorded, but report.metrics does not list it.")
    for method, rows in list(results.warned.groupby("method", sort=False))[:MAX_SHOWN]:
        first = rows.iloc[0]["warning"]
        warn(f"{plural(len(rows), 'fit')} of {method} gave a warning. The first: {first}")
    kinds = list(results.troubles.groupby(["method", "status"], sort=False))
    for (method, status), rows in kinds[:MAX_SHOWN]:
        fate, first = "failed" if status == "failed" else "did not converge", rows.iloc[0]
        warn(
            f"{plural(len(rows), 'fit')} of {method} {fate}. The first: {first['message']}\n"
            f"  To replay it: {results.replay_command(first)}"
        )
    if kinds:
        note(f"{results.folder / 'replicates.csv'} has each one's scenario and message.")
