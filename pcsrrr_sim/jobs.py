"""How many cores to use."""

from numbers import Integral

from joblib import cpu_count

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.terms import option

MAX_JOBS = 1024


def count_jobs(given: int | None) -> int:
    """Return the number of processes or threads that ``jobs`` asks for."""
    if given is None or given == -1:
        return int(cpu_count())
    if not isinstance(given, Integral) or not 1 <= given <= MAX_JOBS:
        raise InputError(
            f"{option('jobs', given)}: must be from 1 to {MAX_JOBS}, or -1 for all cores."
        )
    return given
