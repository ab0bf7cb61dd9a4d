"""The ``pcsrrr-sim`` command: its subcommands, its messages and its exit status."""

import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from pcsrrr_sim.cli import fitting, reports, studies
from pcsrrr_sim.cli.arguments import Sectioned
from pcsrrr_sim.common.messages import SHELL, InputError, Note, RunError, called_from, shown_by
from pcsrrr_sim.common.writing import say
from pcsrrr_sim.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    studies.run,
    studies.build,
    studies.merge,
    reports.report,
    reports.compare,
    studies.bundle,
    studies.export,
    studies.replay,
    fitting.inspect,
    fitting.fit,
    fitting.predict,
    studies.init,
):
    app.command(cls=Sectioned if command in (fitting.fit, reports.report) else None)(command)


@app.callback(invoke_without_command=True)
def about(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Principal component-guided sparse reduced-rank regression: run simulation studies of it,
    or fit it to your data.

    To begin: pcsrrr-sim init && pcsrrr-sim run configs/quick.yaml
    """
    if version:
        print(f"pcsrrr-sim {__version__}")
        raise typer.Exit


def main() -> None:
    """Exit with 0, 2 for bad input, 1 where fits or the run failed, and 130 on Ctrl-C."""
    _set_up_streams()
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # threadpoolctl cannot limit Accelerate
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a job's time limit is a Ctrl-C
    # loky replaces a worker that has grown by 300 MB since its first task. No work is lost.
    warnings.filterwarnings(
        "ignore", "A worker stopped while", UserWarning, "joblib.externals.loky"
    )
    try:
        with called_from(SHELL), shown_by(_print_note):
            app(prog_name="pcsrrr-sim")
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("There is not enough memory for this.", 1)
    except OSError as error:
        _fail(f"{error.filename or 'output'}: {error.strerror or error}.", 1)


def _fail(message: str, status: int) -> None:
    print(f"Error: {message}", file=sys.stderr, flush=True)
    try:
        sys.stdout.flush()
    except OSError:  # or Python would try again as it exits, with a traceback
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)


def _print_note(said: Note) -> None:
    prefix = "Warning: " if said.is_warning else ""
    say(f"{prefix}{said.text}\n", sys.stderr)


def _set_up_streams() -> None:
    reconfigure = getattr(sys.stdout, "reconfigure", None)
    if reconfigure:
        reconfigure(encoding="utf-8", errors="surrogateescape")  # tables hold τ in any locale
