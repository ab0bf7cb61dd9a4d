"""The theme that all figures share, and the way from a figure to its files."""

import os
import sys
from contextlib import chdir
from multiprocessing import parent_process
from pathlib import Path

from pcsrrr_sim.common.messages import SHELL, caller

_OWNS_MATPLOTLIB = caller() == SHELL or parent_process() is not None  # no user's figures are here

# As it is imported, matplotlib reads a user's matplotlibrc and a notebook's MPLBACKEND, and
# either can stop it. Figures here are drawn to files in a style of their own, and need neither.
if _OWNS_MATPLOTLIB and "matplotlib" not in sys.modules:
    _backend = os.environ.pop("MPLBACKEND", None)
    with chdir(Path(__file__).parent):
        import matplotlib  # noqa: F401
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
