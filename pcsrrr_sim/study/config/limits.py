"""How large a study may be, and the memory that it needs."""

from pcsrrr_sim.solver.data.dataset import ALWAYS_KEPT, is_dense
from pcsrrr_sim.study.designs.draw import Size

MAX_SCENARIOS = 10_000
MAX_FITS = 10_000_000  # scenarios × replicates × methods
MAX_CANDIDATES = 100_000  # points of one method's tuning grid, λ included
MAX_CELLS = 500_000_000  # in X with its test rows, in Y, or in a path of coefficients

_INTERPRETER = 260e6  # bytes, with numpy, numba and scikit-learn loaded


def largest_matrix(size: Size) -> int:
    """Return the number of cells in a replicate's largest array: its data, or a path."""
    n, p, q, n_test = size
    return max((n + n_test) * max(p, q), 36 * p * q, q * q)


def worker_memory(size: Size, folds: int) -> float:
    """Estimate a worker's peak, in bytes, for the built-in methods."""
    n, p, q, n_test = size
    # Each sample holds XᵀX, or X if that is smaller, up to four times: raw, standardised,
    # as the penalty, and with the penalty added.
    per_sample = 4 * p * (p if is_dense(n, p) else n)
    return _INTERPRETER + 8 * (
        3 * (n + n_test) * p + (min(folds, ALWAYS_KEPT) + 1) * per_sample + 60 * p * q
    )
