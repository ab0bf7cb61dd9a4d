"""The commands init, run, export and replay."""

import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pcsrrr_sim.cli.output import emit
from pcsrrr_sim.errors import InputError

log = logging.getLogger(__name__)

Folder = Annotated[Path, Argument(metavar="FOLDER", help="A study's folder.")]
Scenario = Annotated[
    str | None,
    Option(metavar="KEY=VALUE,...", help="Enough values to single one out: n=100,tau=0.1."),
]
Replicate = Annotated[int, Option(metavar="N", help="Its number, from 1.")]


def run(
    configs: Annotated[list[Path], Argument(metavar="CONFIG", help="YAML files.")],
    replicates: Annotated[int | None, Option(metavar="N", help="Overrides the config.")] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", metavar="N", help="Processes. [default: all cores]")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Overrides the config.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="A study goes in DIR/<name>.")] = Path(
        "results"
    ),
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a key: design.n=[50,100]. Repeatable."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the scenarios, the work left and the memory.")
    ] = False,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Compute the fits that failed again.")
    ] = False,
) -> None:
    """Run studies, computing only what their folders lack."""
    from pcsrrr_sim.cli import watching
    from pcsrrr_sim.study.config.study import load_studies

    count = watching.count_jobs(jobs)
    studies = load_studies(configs, assignments or (), replicates, seed)
    if dry_run:
        watching.show_plans(studies, out, count, retry_failed)
    elif not watching.run_all(studies, out, count, scheduler, retry_failed):
        raise typer.Exit(1)


def export(
    folder: Folder,
    scenario: Scenario = None,
    replicate: Replicate = 1,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="[default: FOLDER/export/<scenario>-<N>]")
    ] = None,
) -> None:
    """Write one replicate's X, Y, B, test rows and folds as CSV."""
    from pcsrrr_sim.study.running import replay

    task, _ = replay.find_task(folder, scenario, replicate, labels=[])
    out = out or folder / "export" / replay.export_name(task)
    emit("".join(f"{out / name}\n" for name in replay.export(task, out)))


def replay(
    folder: Folder,
    scenario: Scenario = None,
    replicate: Replicate = 1,
    method: Annotated[
        list[str] | None, Option(metavar="LABEL", help="Repeatable. [default: all]")
    ] = None,
    traceback: Annotated[
        bool, Option("--traceback", help="Show where a method raises its error.")
    ] = False,
) -> None:
    """Fit one replicate again, in this process, and store nothing."""
    from pcsrrr_sim.cli.watching import show_replay
    from pcsrrr_sim.study.running.replay import find_task

    task, edited = find_task(folder, scenario, replicate, method or None)
    for label in edited:
        log.warning(f"The source of {label} has changed since the study was run.")
    if not show_replay(task, traceback):
        raise typer.Exit(1)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="[default: here]")] = Path(),
) -> None:
    """Write the bundled configs and example data."""
    from pcsrrr_sim.starter import copy_starters

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, where a folder is needed.")
    for path, state in copy_starters(folder):
        if state == "wrote":
            emit(f"{path}\n")
        elif state == "differs":
            log.warning(f"{path} differs from the bundled file, and is left as it is.")
    log.info(f"Next: pcsrrr-sim run {folder / 'configs' / 'quick.yaml'}")
