"""What is checked, and warned of, before a fit to a user's data."""

import math

import numpy as np
from scipy.special import ndtri

from pcsrrr_sim.analysis.adjusted import Adjusted, normal_scores
from pcsrrr_sim.arrays import Floats, observed_means, observed_spreads
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.models.checking import MAGNITUDES, extreme_columns
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.options import FitOptions
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.data import Data
from pcsrrr_sim.solver.data.centring import Nuisance
from pcsrrr_sim.terms import option

NEARLY_ALL = 0.9  # of the variance
FAR_ABOVE = 20  # times the variance of the typical other column
VERY_SKEWED = 2.0  # the skewness of an exponential law
LEAST_ROWS = 3  # that anything is fitted to
SERIAL_LEVEL = 0.01  # the chance that independent rows are taken for a series
SORTING_DEGREE = 3  # of the curve by which the responses may follow a sorted predictor
LEAST_SERIAL = 0.2  # a weaker correlation with the row before does little harm


def check_columns(data: Data, standardize: bool, scale_y: bool) -> None:
    """Refuse columns that cannot be fitted, and warn of those that may mislead."""
    covariates = [name for each in data.covariates for name in each.columns]
    _check_values(data.x, "x")
    _check_values(data.y, "y")
    extreme = extreme_columns(data.encoded)
    if len(extreme):
        name = covariates[extreme[0]]
        raise InputError(f"{option('covariates', name)}: the values are too large or too small.")
    rows = len(data.encoded)
    if covariates and len(covariates) + 2 > rows / 2:
        raise InputError(
            f"{option('covariates')}: they make {len(covariates)} columns, too many for {rows} "
            f"samples. For a column that names subjects, use {option('folds_by')}."
        )
    if not standardize:
        _warn_of_units(data.x, "x", "the penalty falls mostly on the others", "standardize")
    if not scale_y:
        _warn_of_units(data.y, "y", "the fit all but ignores the others", "scale_y")
    _warn_of_skew(data.y)
    _warn_of_inestimable(data)


def check_resampling(data: Data, options: FitOptions) -> None:
    """Refuse what takes rows to be independent if they are not, and more folds than they fill."""
    if options.sets and (data.subjects is not None or data.times is not None):
        cause = "folds_by" if data.times is None else "time"
        raise InputError(
            f"{option('sets', True)}: its model takes the rows to be independent, and with "
            f"{option(cause)} they are not. Sets would be false more often than they claim."
        )
    if options.stability and data.times is not None:
        raise InputError(
            f"{option('stability')}: half-samples take the rows to be independent, and with "
            f"{option('time')} they are not. Unrelated series would be called stable."
        )
    folds, outer = options.folds, options.assess
    count, noun, least = len(data.x.values), "samples", max(folds, LEAST_ROWS)
    needs = {option("folds", folds): least}
    if outer:
        needs[option("assess", outer)] = max(outer, math.ceil(least * outer / (outer - 1)))
    if options.stability:
        needs[option("stability")] = 2 * LEAST_ROWS
    if data.times is not None:
        count, noun = int(data.times.max()) + 1, "times"
        needs = {option("time"): 2 * LEAST_ROWS if outer else LEAST_ROWS}
    elif data.subjects is not None:
        count, noun = int(data.subjects.max()) + 1, "subjects"
        needs[option("folds", folds)] = folds
    for asked, needed in needs.items():
        if count < needed:
            raise InputError(f"{data.x.source}: its {count} {noun} are too few for {asked}.")


def series_warning(data: Data, adjusted: Adjusted) -> str | None:
    """Return a warning if each row is like the one before, and no option accounts for that.

    Rows that are sorted by a predictor are alike through it, though their errors may be
    independent. If that explains the likeness, there is only a note.
    """
    if data.times is not None or data.subjects is not None:
        return None
    y, X = normal_scores(adjusted.unweighted(adjusted.y)), data.X[adjusted.rows]
    key = _sorting_predictor(X)
    found = _serial_correlation(y if key is None else _without_curve(y, X[:, [key]]))
    if found:
        response, correlation = found
        return (
            f"The rows look like a series: {data.y.names('y')[response]!r} has a correlation of "
            f"{correlation:.2f} with the row before. Every error and verdict here takes the rows "
            "to be independent, and may be far too good. If they are in time, name the column with "
            f"{option('time')}; if in batches or subjects, with {option('folds_by')}."
        )
    if key is not None and _serial_correlation(y):
        name = data.x.names("x")[key]
        note(
            f"The rows are sorted by {name!r}, which explains why neighbours are alike, so they "
            f"are taken to be independent. If it stands for time, use {option('time', name)}."
        )
    return None


def _serial_correlation(y: Floats) -> tuple[int, float] | None:
    """Return the response that is most like the row before, and how much, if beyond chance."""
    (n, q), squares = y.shape, np.square(y).sum(axis=0)
    correlations = (y[1:] * y[:-1]).sum(axis=0) / np.where(squares > 0, squares, np.inf)
    k = int(correlations.argmax())
    if correlations[k] <= max(LEAST_SERIAL, ndtri(1 - SERIAL_LEVEL / q) / math.sqrt(n)):
        return None
    return k, float(correlations[k])


def _sorting_predictor(X: Floats) -> int | None:
    """Return a predictor that only rises or only falls: of several, that with the most steps."""
    steps = np.diff(X, axis=0)
    in_order = np.flatnonzero((steps > 0).any(axis=0) != (steps < 0).any(axis=0)).tolist()
    return max(in_order, key=lambda j: np.count_nonzero(steps[:, j]), default=None)


def _without_curve(y: Floats, column: Floats) -> Floats:
    """Take out what a polynomial in a column's normal scores explains."""
    terms = np.vander(normal_scores(column)[:, 0], SORTING_DEGREE + 1)
    return np.asarray(y - terms @ np.linalg.lstsq(terms, y, rcond=None)[0])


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
        warn(
            f"{matrix.source}: {some_of(names[constant])} never varies, so its coefficients are 0."
        )


def _warn_of_units(matrix: Matrix, prefix: str, harm: str, flag: str) -> None:
    """Warn if a few columns, far above the rest, hold nearly all the variance."""
    variances = observed_spreads(matrix.values) ** 2
    order = np.argsort(-variances)[: np.count_nonzero(variances)]
    shares = np.cumsum(variances[order]) / variances.sum()
    count = int(np.searchsorted(shares, NEARLY_ALL)) + 1
    few, rest = order[:count], order[count:]
    if len(few) <= len(rest) and variances[few[-1]] > FAR_ABOVE * np.median(variances[rest]):
        names = some_of(matrix.names(prefix)[j] for j in few[:100])
        verb = "holds" if count == 1 else "hold"
        warn(
            f"{matrix.source}: {names} {verb} {shares[count - 1]:.0%} of the "
            f"variance, so {harm}. If the units differ, use {option(flag, True)}."
        )


def _warn_of_skew(y: Matrix) -> None:
    spread = observed_spreads(y.values)
    scaled = (y.values - observed_means(y.values)) / np.where(spread > 0, spread, np.inf)
    skewness = observed_means(scaled**3)
    skewed = [k for k in np.argsort(-np.abs(skewness)) if abs(skewness[k]) > VERY_SKEWED]
    if skewed:
        names = some_of(y.names("y")[k] for k in skewed)
        may_help = [
            y.names("y")[k] for k in skewed if skewness[k] > 0 and np.nanmin(y.values[:, k]) >= 0
        ]
        advice = f" For {some_of(may_help)}, a logarithm or a root may help." if may_help else ""
        warn(
            f"{y.source}: the values are very skewed in {names} (skewness up to "
            f"{skewness[skewed[0]]:.1f}), so a few samples decide the fit and its R².{advice}"
        )


def _warn_of_inestimable(data: Data) -> None:
    """Warn of covariates whose effect on some response cannot be estimated.

    A covariate must add as many dimensions as it has columns, where a response is observed.
    """

    def dimensions(z: Floats) -> int:
        return Nuisance(True, z).whitening().shape[1] if z.size else 0

    owners = np.array([each.name for each in data.covariates for _ in each.columns], object)
    has_weight = np.ones(len(data.Y), bool) if data.weights is None else data.weights > 0
    lacking: dict[str, list[str]] = {}
    for response, seen in zip(data.y.names("y"), ~np.isnan(data.Y.T), strict=True):
        z = data.encoded[seen & has_weight]
        if dimensions(z) < len(owners):
            for name in dict.fromkeys(owners):
                if dimensions(z) - dimensions(z[:, owners != name]) < np.sum(owners == name):
                    lacking.setdefault(name, []).append(response)
    for name, responses in lacking.items():
        warn(
            f"The effect of {name!r} on {some_of(responses)} cannot be estimated in full: where "
            "that is observed, a level is absent, or the covariate is constant or follows from "
            "the others. Do not interpret those coefficients."
        )
