"""What a user sees while studies run."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from traceback import print_exc

from pcsrrr_sim.cli.output import emit, screen_form
from pcsrrr_sim.common.messages import RESUME, note, some_of
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.study.api import run, warn_of_troubles
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.report.tables.plan import describe_plan
from pcsrrr_sim.study.report.tables.results import study_tables
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.running.cluster import connect
from pcsrrr_sim.study.running.local import LocalWorkers, run_in_subprocess
from pcsrrr_sim.study.running.plan import RunOptions
from pcsrrr_sim.study.running.runner import folder_of, preview
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import Results


def show_plans(studies: Sequence[Study], out: Path, jobs: int, options: RunOptions) -> None:
    """Print what a run would compute."""
    for study in studies:
        folder = folder_of(study, out, options)
        emit(
            screen_form().typeset([describe_plan(preview(study, folder, options), folder, jobs)])
            + "\n"
        )


def run_all(
    studies: Sequence[Study],
    out: Path,
    jobs: int,
    scheduler: str | None,
    options: RunOptions,
    tables: bool = True,
) -> bool:
    """Run studies, and print their ``tables``. Return whether every fit converged."""
    have_converged = True
    try:
        with nullcontext(LocalWorkers(jobs)) if scheduler is None else connect(scheduler) as pool:
            for study in studies:
                results = run(study, out, pool, options)
                (show_results if tables else warn_of_troubles)(results)
                have_converged &= results.troubles.empty
    except KeyboardInterrupt:
        note(f"Stopped. {RESUME}")
        raise
    return have_converged


def show_replay(task: Task, traceback: bool) -> bool:
    """Fit one replicate again and print its records. Return whether every fit converged."""
    try:
        results = (
            run_in_subprocess(task) if task.timeout and not traceback else task.run(not traceback)
        )
    except (Exception, SystemExit):
        if not traceback:
            raise
        print_exc()
        return False
    own = {name: metric.key for name, metric in task.metrics.items()}
    records = {
        label: result.record.reported | result.record.columns(own)
        for label, result in results.items()
    }
    for label, record in records.items():
        shown = {name: value for name, value in record.items() if value not in (None, "")}
        lines = [f"  {k}: {f'{v:.7g}' if isinstance(v, float) else v}\n" for k, v in shown.items()]
        emit(f"{label}:\n{''.join(lines)}")
    if not traceback and any(record["status"] == "failed" for record in records.values()):
        note("Add --traceback to see where the error is raised.")
    return all(record["converged"] for record in records.values())


def show_results(results: Results) -> None:
    """Print a finished study's tables, and then its warnings and failures."""
    if "shard" not in results.manifest:  # a share of the replicates is no table to quote
        emit(screen_form().typeset(study_tables(View(results, ReportOptions()))) + "\n")
    shown = results.manifest["config"]["report"]["metrics"]
    hidden = [name for name in results.manifest["own_metrics"] if shown and name not in shown]
    if hidden:
        note(f"The metric {some_of(hidden)} is recorded, but report.metrics does not list it.")
    warn_of_troubles(results)
