"""Results go to standard output or to a file, and everything else to standard error."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from pcsrrr_sim.writing import say, write_file

log = logging.getLogger(__name__)

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]


def emit(text: str, output: Path | None = None) -> None:
    if output is None:
        say(text, sys.stdout)
    else:
        write_file(output, text)
        log.info(f"Wrote {output}.")
