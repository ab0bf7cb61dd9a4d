"""The command itself: how soon it answers, and what a second worker adds."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from benchmarks.common import show, timed

COMMAND = [sys.executable, "-m", "pcsrrr_sim"]
STUDY = ["run", "configs/table4.yaml", "--replicates", "25"]  # the heaviest of the tables


def run(jobs: int) -> tuple[float, float]:
    """Return the seconds, and the MB of the largest process."""
    with tempfile.TemporaryDirectory() as out:
        start, peak = time.perf_counter(), 0
        arguments = [*COMMAND, *STUDY, "--jobs", str(jobs), "--out", out]
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(each.memory_info().rss for each in family))
            time.sleep(0.2)
        assert process.returncode == 0
        return time.perf_counter() - start, peak / 1e6


def main() -> None:
    seconds, _ = timed(lambda: subprocess.check_output([*COMMAND, "--help"]))
    runs = {jobs: run(jobs) for jobs in (1, 2)}
    show(
        f"--help takes {seconds:.2f} s. pcsrrr-sim {' '.join(STUDY)}:",
        ["jobs", "seconds", "speed-up", "largest process, MB"],
        [[j, f"{s:.0f}", f"{runs[1][0] / s:.2f}×", f"{mb:.0f}"] for j, (s, mb) in runs.items()],
    )
