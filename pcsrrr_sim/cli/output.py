"""Results go to standard output or to a file, and everything else to standard error."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pcsrrr_sim.common.messages import note
from pcsrrr_sim.common.writing import say, write_output

if TYPE_CHECKING:
    from pcsrrr_sim.render.formats import Form


OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]


def emit(text: str | bytes, output: Path | None = None, can_be_remade: bool = False) -> None:
    """Write text to a file, or to standard output if there is none."""
    if output is None:
        say(str(text), sys.stdout)
    else:
        write_output(output, text, can_be_remade)
        note(f"Wrote {output}.")


def emit_lines(lines: list[str], indent: str = "") -> None:
    """Write sentences, wrapped on a terminal and as Markdown to anything else."""
    from pcsrrr_sim.render.plain import escape, wrapped

    width = screen_form().width
    if width:
        lines = [part for line in lines for part in wrapped(line, int(width), indent)]
    emit("".join(f"{line if width else escape(line)}\n" for line in lines) + "\n")


def screen_form() -> "Form":
    """Draw tables on a terminal, and write Markdown to anything else."""
    from pcsrrr_sim.render.formats import Form

    if not sys.stdout.isatty():
        return Form("markdown")
    return Form("terminal", max(shutil.get_terminal_size().columns, 40))
