"""What is checked, and warned of, before a fit to a user's data."""

import math
import warnings

import numpy as np
from scipy.stats import skew

from pcsrrr_sim.analysis.dependence import Dependence
from pcsrrr_sim.common.arrays import Floats, observed_means
from pcsrrr_sim.common.messages import InputError, option, some_of, warn
from pcsrrr_sim.common.options import FitOptions
from pcsrrr_sim.models.checking import MAGNITUDES, extreme_columns
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing.data import Data
from pcsrrr_sim.solver.data.moments import Nuisance

VERY_SKEWED = 2.0  # the skewness of an exponential law
LEAST_ROWS = 3  # that anything is fitted to
# The product of X's and Y's serial correlations, above which lists of predictors are refused. At
# this, the chance covariance of a predictor and a response has 1.5 times its usual variance.
MOST_OVERLAP = 0.2


def check_columns(data: Data) -> None:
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
    _warn_of_skew(data.y)
    _warn_of_inestimable(data)


def check_lists(data: Data, options: FitOptions, dependence: Dependence) -> None:
    """Refuse the lists of predictors that would be false too often on these rows."""
    overrule = f"If they are, say {option('independent', True)}."
    is_in_time = data.times is not None or dependence.overlap > MOST_OVERLAP
    if data.times is not None:
        cause = f"with {option('time')} they are not."
    elif is_in_time:
        cause = f"they look like a series. {overrule}"
    else:
        cause = f"they share values of {data.roles.folds_by!r}."
        if data.subjects_are_guessed:
            cause += f" {overrule}"
    if options.stability and is_in_time:
        raise InputError(f"{option('stability')}: it needs independent rows, and {cause}")
    if options.sets and (is_in_time or data.subjects is not None):
        raise InputError(f"{option('sets', True)}: it needs independent rows, and {cause}")


def check_folds(data: Data, options: FitOptions, dependence: Dependence) -> None:
    """Refuse more folds than the rows fill."""
    folds, outer = options.folds, options.assess
    count, noun, least = len(data.x.values), "samples", max(folds, LEAST_ROWS)
    needs, overrule = {option("folds", folds): least}, ""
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
    elif dependence.copies is not None:
        count, noun = int(dependence.copies.max()) + 1, "distinct samples"
    if data.subjects_are_guessed or dependence.copies is not None:
        overrule = f" If all rows are independent, say {option('independent', True)}."
    for asked, needed in needs.items():
        if count < needed:
            cause = f"its {count} {noun} are too few for {asked}."
            raise InputError(f"{data.x.source}: {cause}{overrule}")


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


def _warn_of_skew(y: Matrix) -> None:
    """Warn of skewed responses. One far value has a warning of its own, and does not count."""
    values = y.values.copy()
    values[np.nanargmax(np.abs(values - observed_means(values)), axis=0), range(y.width)] = np.nan
    with warnings.catch_warnings(action="ignore"):  # of a constant column
        skewness = np.abs(np.nan_to_num(skew(values, nan_policy="omit")))
    skewed = [y.names("y")[k] for k in np.argsort(-skewness) if skewness[k] > VERY_SKEWED]
    if skewed:
        warn(f"{y.source}: {some_of(skewed)} is very skewed, so a few samples decide its fit.")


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
