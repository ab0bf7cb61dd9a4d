"""Progress, with the time left: a bar on a terminal, and occasional lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich import progress
from rich.console import Console

from pcsrrr_sim.common.writing import say

SECONDS_BETWEEN_LINES = 15


@contextmanager
def show_progress(name: str, unit: str = "fits") -> Iterator[Callable[[int, int], None]]:
    """Yield a function of the number done and the total, which shows them on standard error."""
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=2,
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    task = bar.add_task(name, total=None)
    last_line = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal last_line
        bar.update(task, completed=done, total=total)
        if bar.disable and (not done or time.monotonic() - last_line > SECONDS_BETWEEN_LINES):
            seconds = bar.tasks[0].time_remaining
            left = f" {timedelta(seconds=seconds)} left" if seconds else ""
            say(f"{name}: {done:,}/{total:,} {unit}.{left}\n", sys.stderr)
            last_line = time.monotonic()

    with nullcontext() if bar.disable else bar:
        yield update
