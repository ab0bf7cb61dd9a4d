"""Time and peak memory to read 500 × 20,000 numbers, beside pandas, each in a new process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import show

READERS = {
    "pandas": "import pandas; read = lambda name: pandas.read_csv(name, index_col=0).to_numpy()",
    "ours": "from pcsrrr_sim.readers.tables import Files, Location, Roles, read_tables\n"
    "read = lambda name: read_tables(Files(Location.parse(name)), Roles())"
    "[0].numbers()",
}
MEASURE = """
import re, sys, time
start = time.perf_counter()
assert read(sys.argv[1]).shape == (500, 20_000)
seconds = time.perf_counter() - start
print(seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def main() -> None:
    rows, values = [], np.random.default_rng(0).standard_normal((500, 20_000))
    with tempfile.TemporaryDirectory() as folder:
        for name, digits in {"4 decimals": 4, "every digit": 20, "whole numbers": 0}.items():
            frame = pd.DataFrame(values.round(digits)).add_prefix("x").add_prefix("s", axis=0)
            path = Path(folder, "X.csv")
            (frame if digits else frame.astype(int)).to_csv(path)
            commands = (
                [sys.executable, "-c", code + MEASURE, str(path)] for code in READERS.values()
            )
            theirs, ours = (np.array(subprocess.check_output(c).split(), float) for c in commands)
            costs = [f"{each[0]:.1f} s, {each[1] / 1e3:.0f} MB" for each in (theirs, ours)]
            rows.append([name, *costs, *(f"{ratio:.2f}×" for ratio in ours / theirs)])
    show("Reading a CSV file, on Linux.", ["numbers", *READERS, "time", "memory"], rows)
