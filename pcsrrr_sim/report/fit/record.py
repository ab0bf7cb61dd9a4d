"""An analysis, with how it came about."""

from pathlib import Path
from typing import NamedTuple

from pcsrrr_sim.analysis.fit import Analysis


class Record(NamedTuple):
    analysis: Analysis
    notes: list[str]  # what was said as the data were read and checked
    command: str  # that repeats it
    files: list[Path]  # that were read
