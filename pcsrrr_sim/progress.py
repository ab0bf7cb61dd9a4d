"""Progress, with the time left: a bar on a terminal, and occasional lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from pcsrrr_sim.writing import say

SECONDS_BETWEEN_LINES = 15


@contextmanager
def show_progress(name: str, unit: str = "fits") -> Iterator[Callable[[int, int], None]]:
    """Yield a function of the number done and the total, which shows them on standard error."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn(unit),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=2,
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    task = bar.add_task(name, total=None, left="")
    first: list[tuple[float, int]] = []  # the pace is measured once the workers have started
    last_line = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal last_line
        now, left = time.monotonic(), ""
        if first and done > first[0][1]:
            seconds = (now - first[0][0]) / (done - first[0][1]) * (total - done)
            left = f"{timedelta(seconds=round(seconds))} left"
        elif done:
            first.append((now, done))
        bar.update(task, completed=done, total=total, left=left)
        if bar.disable and (not done or now - last_line > SECONDS_BETWEEN_LINES):
            say(f"{name}: {done:,}/{total:,} {unit}. {left}".strip() + "\n", sys.stderr)
            last_line = now

    bar.start()
    try:
        yield update
    finally:
        if not bar.disable:
            bar.stop()
