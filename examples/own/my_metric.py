"""Your metric: from a fit's p × q coefficients, and its replicate's data, to a number."""

from typing import Any

import numpy as np


def worst_miss(coef: np.ndarray, data: Any) -> float:
    """The largest error in any coefficient. ``data`` has X, Y, B, X_test and groups."""
    return float(np.abs(coef - data.B).max())
