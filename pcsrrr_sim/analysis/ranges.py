"""Which columns of new samples lie outside the training data, as with a wrong unit."""

import numpy as np
from scipy.stats import betabinom

from pcsrrr_sim.arrays import Bools, Floats

FAR = 10.0  # times the training range: one value so far beyond it is enough, if the model uses it
LEVEL = 0.001  # the chance of a warning for the other reason, if the samples are like the old ones


def outside_columns(X: Floats, ranges: Floats, samples: int, is_used: Bools) -> list[int]:
    """Return those with a value far beyond the (2, p) ``ranges``, or with most of theirs beyond.

    Whatever a column's law, the number of new values beyond the range of so many old ones is
    beta-binomial.
    """
    low, high = ranges
    excess = np.fmax(np.fmax(low - X, X - high), 0.0)
    beyond, known = np.count_nonzero(excess, axis=0), np.sum(~np.isnan(X), axis=0)
    is_far = is_used & (excess.max(axis=0) > FAR * (high - low))
    is_most = (2 * beyond > known) & (high > low)
    chances = betabinom.sf(beyond[is_most] - 1, known[is_most], 2, max(samples - 1, 1))
    is_most[is_most] = chances < LEVEL / len(low)
    found = np.flatnonzero(is_far | is_most)
    return list(found[np.argsort(~is_used[found], kind="stable")].tolist())
