"""What the server of forked children has loaded."""

import tests.forking  # noqa: F401
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study import api  # noqa: F401

ensure_compiled()
