"""What is checked, and warned of, before a fit to a user's data."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.models.checking import MAGNITUDES, extreme_columns
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.roles import Data

log = logging.getLogger(__name__)

NEARLY_ALL = 0.9  # of the variance
FAR_ABOVE = 20  # times the variance of the typical other column


def check_columns(data: Data, standardize: bool, scale_y: bool) -> None:
    covariates = [name for each in data.covariates for name in each.columns]
    _check_values(data.x, "x")
    _check_values(data.y, "y")
    for j in extreme_columns(data.encoded):
        raise InputError(f"--covariates {covariates[j]}: the values are too large or too small.")
    if len(covariates) + 2 > (rows := len(data.encoded)) / 2 and covariates:
        raise InputError(
            f"--covariates: they make {len(covariates)} columns, too many for {rows} samples. "
            "For a column that names subjects, use --folds-by."
        )
    if not standardize:
        _warn_of_units(data.x, "x", "the penalty falls mostly on the others", "--standardize")
    if not scale_y:
        _warn_of_units(data.y, "y", "the fit all but ignores the others", "--scale-y")


def check_counts(data: Data, folds: int, outer: int | None, subsamples: int | None) -> None:
    count, noun = len(data.x.values), "samples"
    if data.subjects is not None:
        count, noun = int(data.subjects.max()) + 1, "subjects"
    for wanted, least, option in (
        (True, max(folds, 3 * (noun == "samples")), f"--folds {folds}"),
        (
            outer,
            outer and max(outer, -(-max(folds, 3) * outer // (outer - 1))),
            f"--assess {outer}",
        ),
        (subsamples, 6, "--stability"),
    ):
        if wanted and count < (least or 0):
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
    if len(extreme := extreme_columns(matrix.values)):
        raise InputError(
            f"{matrix.source}, column {some_of(names[extreme])}: the values are too large or too "
            f"small. Rescale them to between {MAGNITUDES[0]:g} and {MAGNITUDES[1]:g}."
        )
    constant = np.ptp(matrix.values, axis=0) == 0
    if constant.all():
        raise InputError(f"{matrix.source}: every column is constant, so there is nothing to fit.")
    if constant.any():
        log.warning(
            f"{matrix.source}: {some_of(names[constant])} never varies, so its coefficients are 0."
        )


def _warn_of_units(matrix: Matrix, prefix: str, harm: str, option: str) -> None:
    """Warn if a few columns, far above the rest, hold nearly all the variance."""
    variances = matrix.values.var(axis=0)
    order = np.argsort(-variances)[: np.count_nonzero(variances)]
    shares = np.cumsum(variances[order]) / variances.sum()
    count = int(np.searchsorted(shares, NEARLY_ALL)) + 1
    few, rest = order[:count], order[count:]
    if len(few) <= len(rest) and variances[few[-1]] > FAR_ABOVE * np.median(variances[rest]):
        names = some_of(matrix.names(prefix)[j] for j in few[:100])
        log.warning(
            f"{matrix.source}: {names} hold{'s' * (count == 1)} {shares[count - 1]:.0%} of the "
            f"variance, so {harm}. If the units differ, use {option}."
        )
