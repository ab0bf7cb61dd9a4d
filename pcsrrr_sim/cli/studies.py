"""The commands init, run, build, merge, bundle, export and replay."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pcsrrr_sim.cli.output import emit
from pcsrrr_sim.common.messages import InputError, command_line, note, warn
from pcsrrr_sim.common.writing import write_file, write_output

Folder = Annotated[Path, Argument(metavar="FOLDER", help="A study's folder.")]
ScenarioOption = Annotated[
    str | None,
    Option(metavar="KEY=VALUE,...", help="Enough values to single one out: n=100,tau=0.1."),
]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Processes. [default: all]")]
Out = Annotated[Path, Option(metavar="DIR", help="A study's results are in DIR/<name>.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
DryRun = Annotated[bool, Option("--dry-run", help="List the scenarios, the work and the memory.")]
RESULTS = Path("results")
Replicate = Annotated[int, Option(metavar="N", help="Its number, from 1.")]
_BUNDLE = Path(__file__).parents[1] / "bundled"  # a wheel has them here
_CHECKOUT = Path(__file__).parents[2]
_EVERYTHING = ["configs/*.*", "configs/contest/*.*", "examples/*.*"]


def run(
    configs: Annotated[list[Path], Argument(metavar="CONFIG", help="YAML files.")],
    replicates: Annotated[int | None, Option(metavar="N", help="Overrides the config.")] = None,
    jobs: Jobs = None,
    seed: Annotated[int | None, Option(metavar="N", help="Overrides the config.")] = None,
    out: Out = RESULTS,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a key: design.n=[50,100]. Repeatable."),
    ] = None,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Compute the fits that failed again.")
    ] = False,
    recompute: Annotated[
        list[str] | None, Option(metavar="LABEL", help="Compute this method afresh. Repeatable.")
    ] = None,
    spot_check: Annotated[
        bool,
        Option(help="Before reusing results of your own code, compute a few again and compare."),
    ] = True,
    shard: Annotated[
        str | None, Option(metavar="I/N", help="Compute one of N shares, for merge to join.")
    ] = None,
) -> None:
    """Run studies, computing only what their folders lack."""
    from pcsrrr_sim.cli import watching
    from pcsrrr_sim.common.workers import count_jobs
    from pcsrrr_sim.study.config.study import read_studies
    from pcsrrr_sim.study.running.plan import RunOptions
    from pcsrrr_sim.study.storage.manifest import Shard

    count = count_jobs(jobs)
    share = None if shard is None else Shard.parse(shard)
    options = RunOptions(retry_failed, recompute or (), share, spot_check)
    studies = read_studies(configs, assignments or (), replicates, seed)
    options.check(studies)
    if dry_run:
        watching.show_plans(studies, out, count, options)
    elif not watching.run_all(studies, out, count, scheduler, options):
        raise typer.Exit(1)


def build(
    file: Annotated[Path, Argument(metavar="PAPER", help="A YAML file of studies and outputs.")],
    jobs: Jobs = None,
    out: Out = RESULTS,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
) -> None:
    """Bring a paper's studies up to date, and write its tables, figures and numbers."""
    from pcsrrr_sim.cli import watching
    from pcsrrr_sim.common.workers import count_jobs
    from pcsrrr_sim.study.paper import read_paper
    from pcsrrr_sim.study.running.plan import RunOptions

    count, paper = count_jobs(jobs), read_paper(file, out)
    studies = list(paper.studies.values())
    if dry_run:
        watching.show_plans(studies, out, count, RunOptions())
        return
    have_converged = watching.run_all(studies, out, count, scheduler, RunOptions(), tables=False)
    for name, content in paper.contents().items():
        write_output(file.parent / name, content, can_be_remade=True)
        emit(f"{file.parent / name}\n")
    paper.note_numbers()
    if not have_converged:
        raise typer.Exit(1)


def merge(
    folders: Annotated[list[Path], Argument(metavar="FOLDER", help="Shards, or folders of them.")],
    out: Out = RESULTS,
) -> None:
    """Join the shards of a study into the whole."""
    from pcsrrr_sim.cli.watching import show_results
    from pcsrrr_sim.study.report.documents import folder_tables
    from pcsrrr_sim.study.storage import merge as merging

    merged = merging.merge(folders, out, folder_tables)
    for results in merged:
        note(f"{results.name}: merged. Results are in {results.folder}.")
        show_results(results)
    if not all(results.troubles.empty for results in merged):
        raise typer.Exit(1)


def bundle(
    source: Annotated[Path, Argument(metavar="PAPER", help="A paper's file, or a study's folder.")],
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="DIR", help="A new folder, or a file ending in .zip."),
    ],
    with_data: Annotated[bool, Option("--with-data", help="Copy the data files too.")] = False,
    out: Out = RESULTS,
) -> None:
    """Write a supplement: the configs, your code as it ran, the results, and this tool."""
    from pcsrrr_sim.study.bundle import write_bundle

    write_bundle(source, output, with_data, out)
    note(f"Wrote {output}. Its README.md says how to compute it all again.")


def export(
    folder: Folder,
    scenario: ScenarioOption = None,
    replicate: Replicate = 1,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="[default: FOLDER/export/<scenario>-<N>]")
    ] = None,
) -> None:
    """Write one replicate's X, Y, B, test rows and folds as CSV."""
    from pcsrrr_sim.study.running import replay

    task = replay.find_task(folder, scenario, replicate, labels=[])
    out = out or folder / "export" / replay.export_name(task)
    emit("".join(f"{out / name}\n" for name in replay.export(task, out, folder)))


def replay(
    folder: Folder,
    scenario: ScenarioOption = None,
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

    if not show_replay(find_task(folder, scenario, replicate, method or None), traceback):
        raise typer.Exit(1)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="[default: here]")] = Path(),
    own: Annotated[
        bool, Option("--own", help="Write only a small paper to edit, with its own code.")
    ] = False,
) -> None:
    """Write the bundled configs and example data."""

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, where a folder is needed.")
    for path, state in copy_starters(folder, own):
        if state == "wrote":
            emit(f"{path}\n")
        elif state == "differs":
            warn(f"{path} differs from the bundled file, and is left as it is.")
    command, first = ("build", "paper.yaml") if own else ("run", "configs/quick.yaml")
    note(f"Next: pcsrrr-sim {command} {command_line([str(folder / first)])}")


def copy_starters(target: Path, own: bool) -> Iterator[tuple[Path, str]]:
    """Write each file that is absent. Yield its path, and "wrote", "same" or "differs"."""
    home = _BUNDLE if _BUNDLE.is_dir() else _CHECKOUT
    home, patterns = (home / "examples/own", ["*.*"]) if own else (home, _EVERYTHING)
    for source in sorted(each for pattern in patterns for each in home.glob(pattern)):
        path, content = target / source.relative_to(home), source.read_bytes()
        if not path.exists():
            write_file(path, content)
            yield path, "wrote"
        else:
            yield path, "same" if path.is_file() and path.read_bytes() == content else "differs"
