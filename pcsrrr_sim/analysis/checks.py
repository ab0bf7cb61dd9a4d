"""What is checked, and warned of, before a fit to a user's data."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pcsrrr_sim.arrays import observed_means, observed_spreads
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.models.checking import MAGNITUDES, extreme_columns
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.roles import Data

log = logging.getLogger(__name__)

NEARLY_ALL = 0.9  # of the variance
FAR_ABOVE = 20  # times the variance of the typical other column
VERY_SKEWED = 2.0  # the skewness of an exponential law
LEAST_ROWS = 3  # that anything is fitted to


def check_columns(data: Data, standardize: bool, scale_y: bool) -> None:
    """Refuse columns that cannot be fitted, and warn of those that may mislead."""
    covariates = [name for each in data.covariates for name in each.columns]
    _check_values(data.x, "x")
    _check_values(data.y, "y")
    extreme = extreme_columns(data.encoded)
    if len(extreme):
        name = covariates[extreme[0]]
        raise InputError(f"--covariates {name}: the values are too large or too small.")
    rows = len(data.encoded)
    if covariates and len(covariates) + 2 > rows / 2:
        raise InputError(
            f"--covariates: they make {len(covariates)} columns, too many for {rows} samples. "
            "For a column that names subjects, use --folds-by."
        )
    if not standardize:
        _warn_of_units(data.x, "x", "the penalty falls mostly on the others", "--standardize")
    if not scale_y:
        _warn_of_units(data.y, "y", "the fit all but ignores the others", "--scale-y")
    _warn_of_skew(data.y)


def check_counts(data: Data, folds: int, outer: int | None, subsamples: int | None) -> None:
    """Refuse more folds or half-samples than the samples, or the subjects, can fill."""
    count, noun = len(data.x.values), "samples"
    if data.subjects is not None:
        count, noun = int(data.subjects.max()) + 1, "subjects"
    needs = {f"--folds {folds}": folds if data.subjects is not None else max(folds, LEAST_ROWS)}
    if outer:
        needs[f"--assess {outer}"] = max(
            outer, math.ceil(max(folds, LEAST_ROWS) * outer / (outer - 1))
        )
    if subsamples:
        needs["--stability"] = 2 * LEAST_ROWS
    for option, least in needs.items():
        if count < least:
            raise InputError(f"{data.x.source}: its {count} {noun} are too few for {option}.")


@contextmanager
def noted() -> Iterator[list[str]]:
    """Collect what is logged, so that the report can repeat it."""
    notes: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notes.append(record.getMessage())

    logger, keeper = logging.getLogger("pcsrrr_sim"), Keeper()
    logger.addHandler(keeper)
    try:
        yield notes
    finally:
        logger.removeHandler(keeper)


def _check_values(matrix: Matrix, prefix: str) -> None:
    names = np.array(matrix.names(prefix), dtype=object)
    extreme = extreme_columns(matrix.values)
    if len(extreme):
        raise InputError(
            f"{matrix.source}, column {some_of(names[extreme])}: the values are too large or too "
            f"small. Rescale them to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )
    constant = np.fmax.reduce(matrix.values, axis=0) == np.fmin.reduce(matrix.values, axis=0)
    if constant.all():
        raise InputError(f"{matrix.source}: every column is constant, so there is nothing to fit.")
    if constant.any():
        log.warning(
            f"{matrix.source}: {some_of(names[constant])} never varies, so its coefficients are 0."
        )


def _warn_of_units(matrix: Matrix, prefix: str, harm: str, option: str) -> None:
    """Warn if a few columns, far above the rest, hold nearly all the variance."""
    variances = observed_spreads(matrix.values) ** 2
    order = np.argsort(-variances)[: np.count_nonzero(variances)]
    shares = np.cumsum(variances[order]) / variances.sum()
    count = int(np.searchsorted(shares, NEARLY_ALL)) + 1
    few, rest = order[:count], order[count:]
    if len(few) <= len(rest) and variances[few[-1]] > FAR_ABOVE * np.median(variances[rest]):
        names = some_of(matrix.names(prefix)[j] for j in few[:100])
        verb = "holds" if count == 1 else "hold"
        log.warning(
            f"{matrix.source}: {names} {verb} {shares[count - 1]:.0%} of the "
            f"variance, so {harm}. If the units differ, use {option}."
        )


def _warn_of_skew(y: Matrix) -> None:
    spread = observed_spreads(y.values)
    scaled = (y.values - observed_means(y.values)) / np.where(spread > 0, spread, np.inf)
    skewness = observed_means(scaled**3)
    skewed = [k for k in np.argsort(-np.abs(skewness)) if abs(skewness[k]) > VERY_SKEWED]
    if skewed:
        log.warning(
            f"{y.source}: the values are very skewed in {some_of(y.names('y')[k] for k in skewed)} "
            f"(skewness up to {skewness[skewed[0]]:.1f}), so a few samples decide the fit and its "
            "R². A transformation, such as the logarithm, may help."
        )
