"""The data → the sampler of credible sets and back, and a check of the sets by shuffling rows."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.credible.sampler import BayesianModel, Rotation
from pcsrrr_sim.analysis.credible.sets import Posterior, sample
from pcsrrr_sim.analysis.findings import Findings
from pcsrrr_sim.analysis.procedure import Adjusted, Procedure
from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.models.tuned import MLassoCV
from pcsrrr_sim.solver.warmup import solver_ready

CLIP = 3.0  # robust standard deviations; an outlier beyond would be given a rare predictor
MAD_TO_SD = 1.4826
LEAST_SPREAD = 0.3  # of the plain standard deviation, as a response that is mostly 0 has no MAD
SAME = 1e-9  # columns of unit length that differ by less are copies
POWERS = np.linspace(-1, 1, 9)  # of the weights, to which a row's precision may be in proportion
MOST_SHARED = 0.2  # correlation of near copies' residuals, up to which they count as independent
SHUFFLES = 99
FIRST_LEVEL = 0.05  # the p-value that the strongest set must reach, which holds the rate on noise
LATER_LEVEL = 0.5  # and each later one
NOTHING_LEFT = 1e-10  # of a column's squared length, once others are projected out


def credible_sets(given: Procedure, progress: Callable[[int, int], None]) -> Posterior:
    """Find the data's credible sets. Predictors and responses that do not vary take no part.

    Near copies that share their noise are averaged. The chains start from a lasso of their own,
    since they would not find a predictor that the user's model has left out for its rank.
    """
    shared = {k: getattr(given.estimator, k) for k in ("unpenalized", "impute", "n_jobs")}
    lasso = MLassoCV(standardize=True, scale_y=True, **shared)
    findings = _fitted(replace(given, estimator=lasso))
    are_averaged = given.subjects is not None and _shared_noise(findings) > MOST_SHARED
    if are_averaged:
        findings = _fitted(findings.procedure.averaged())
    procedure, adjusted = findings.procedure, findings.adjusted
    predictors = np.flatnonzero(adjusted.x_spread > 0)
    responses = np.flatnonzero(np.nansum(np.abs(adjusted.y), axis=0) > 0)
    if not len(predictors) or not len(responses):
        return Posterior(np.zeros(procedure.p), [], 0.0, 0.0, 0, 0)
    y = (adjusted.unweighted(adjusted.y) / adjusted.y_spread)[:, responses]
    predicted = (_held_out_predictions(findings) / adjusted.y_spread)[:, responses]
    roots = np.sqrt(_precisions(y - predicted, adjusted.weights))[:, None]
    residuals = _clipped(roots * (y - predicted))
    missing, errors = np.isnan(y), np.nanmean(np.square(residuals), axis=0)
    Y = roots * predicted + np.nan_to_num(residuals)
    terms = np.ones((len(y), 1))
    if procedure.covariates is not None:
        z = procedure.covariates[adjusted.rows]
        terms = np.hstack([terms, (z - z.mean(axis=0))[:, np.ptp(z, axis=0) > 0]])
    x = adjusted.x[:, predictors]
    x *= adjusted.unweighted(roots)
    with solver_ready():  # one thread gives the sums a fixed order
        copies = Copies.of(adjusted.x[:, predictors])
        x = x[:, copies.firsts]
        model = BayesianModel.of(Rotation.of(x, roots * terms), Y, missing, errors)
        start = copies.summed(findings.effects[np.ix_(predictors, responses)])
        found = sample(model, start, procedure.seed, progress)
        x /= np.linalg.norm(x, axis=0)  # the check compares what is left of different columns
        members = [each.members for each in found.sets]
        rng = np.random.default_rng([procedure.seed, 4])
        passed = confirmed(members, x, roots * np.nan_to_num(y), model.rotation.nuisance, rng)
    sets = [
        each._replace(
            members=predictors[copies.of_all(each.members)],
            directions=_spread_out(each.directions, responses, procedure.Y.shape[1]),
        )
        for each in (found.sets[k] for k in passed)
    ]
    probabilities = _spread_out(copies.shared(found.probabilities), predictors, procedure.p)
    return replace(
        found,
        probabilities=probabilities,
        sets=sets,
        unconfirmed=len(found.sets) - len(sets),
        are_copies_averaged=are_averaged,
    )


def _fitted(procedure: Procedure) -> Findings:
    return Findings(procedure, procedure.fit(np.arange(len(procedure.Y))), Adjusted.of(procedure))


def _shared_noise(findings: Findings) -> float:
    """Return the correlation of the held-out residuals of rows that are near copies.

    A strong signal makes rows that are alike in X alike in Y too, though their noise is their own.
    """
    adjusted = findings.adjusted
    residuals = adjusted.unweighted(adjusted.y) - _held_out_predictions(findings)
    residuals = np.nan_to_num(residuals / adjusted.y_spread)
    units = findings.procedure.units[adjusted.rows]
    others = np.bincount(units)[units] - 1
    sums = pd.DataFrame(residuals).groupby(units).transform("sum").to_numpy()
    own, theirs = residuals[others > 0], (sums - residuals)[others > 0] / others[others > 0, None]
    return float(np.sum(own * theirs) / np.sum(own**2)) if own.any() else 1.0


class Copies(NamedTuple):
    """The columns of X that are the same but for their units and sign, and so count as one."""

    firsts: Ints  # the first column of each kind
    kinds: Ints  # (p,): each column's position in ``firsts``
    signs: Floats  # (p,): of its correlation with that first column

    @classmethod
    def of(cls, x: Floats) -> Self:
        """Compare centred columns. Sorted by their product with a random vector, copies meet."""
        units = x / np.linalg.norm(x, axis=0)
        products = np.random.default_rng(0).standard_normal(len(x)) @ units
        order, first = np.argsort(np.abs(products)), np.arange(x.shape[1])
        for run in np.split(order, np.flatnonzero(np.diff(np.abs(products[order])) > SAME) + 1):
            head = run.min()
            first[run[np.abs(units[:, head] @ units[:, run]) >= 1 - SAME]] = head
        firsts, kinds = np.unique(first, return_inverse=True)
        return cls(firsts, kinds, np.sign(products * products[first]))

    def summed(self, effects: Floats) -> Floats:
        """Add up the (p, q) standardised effects of each kind."""
        total = np.zeros((len(self.firsts), effects.shape[1]))
        np.add.at(total, self.kinds, self.signs[:, None] * effects)
        return total

    def of_all(self, kinds: Ints) -> Ints:
        """Return all the columns of some kinds, in their order."""
        return np.concatenate([np.flatnonzero(self.kinds == kind) for kind in kinds])

    def shared(self, probabilities: Floats) -> Floats:
        """Divide each kind's probability among its columns."""
        return np.asarray((probabilities / np.bincount(self.kinds))[self.kinds])


def _held_out_predictions(findings: Findings) -> Floats:
    """Predict the adjusted responses with the chosen model, each from the other tuning folds."""
    data, fitted, adjusted = findings.procedure, findings.fitted, findings.adjusted
    weights = np.ones(len(data.Y)) if data.weights is None else data.weights
    predicted = np.empty_like(adjusted.y)
    for train, test in fitted.cv:
        lam = fitted.lam_ * weights[train].sum() / weights.sum()
        with warnings.catch_warnings(action="ignore"):  # the folds' fits have told of it
            coefs = fitted.path(
                data.X[train], data.Y[train], lam, sample_weight=data.weights_of(train)
            )
        rows = np.isin(adjusted.rows, test)
        predicted[rows] = adjusted.x[rows] @ coefs[0, :, : data.p].T
    return adjusted.unweighted(predicted)


def _precisions(residuals: Floats, weights: Floats) -> Floats:
    """Return each row's precision, as the power of its weight that best fits the residuals.

    A weight may say how precise a row is, or how many it stands for. The residuals show which.

    Taking a row that stands for ten to be ten times as precise would give false sets.
    """
    sizes = np.abs(residuals) / (np.nanmean(np.abs(residuals), axis=0) + 1e-300)
    candidates = weights ** POWERS[:, None]
    candidates /= np.exp(np.log(candidates).mean(axis=1, keepdims=True))
    best = candidates[np.argmin(np.sqrt(candidates) @ np.nansum(sizes, axis=1))]  # Laplace's law
    return np.asarray(best / best.mean())


def _clipped(residuals: Floats) -> Floats:
    centre = np.nanmedian(residuals, axis=0)
    robust = MAD_TO_SD * np.nanmedian(np.abs(residuals - centre), axis=0)
    limit = CLIP * np.maximum(robust, LEAST_SPREAD * np.nanstd(residuals, axis=0))
    return np.asarray(np.clip(residuals, centre - limit, centre + limit))


def _spread_out(values: np.ndarray, positions: Ints, count: int) -> np.ndarray:
    whole = np.zeros(count, values.dtype)
    whole[positions] = values
    return whole


def confirmed(
    sets: Sequence[Ints], X: Floats, Y: Floats, nuisance: Floats, rng: np.random.Generator
) -> list[int]:
    """Return the positions of the sets that are stronger than shuffled data make any predictor.

    The strongest goes first. Its best member is then projected out, as the (n, c) ``nuisance`` is
    from the start. The first set that fails ends the check.
    """
    passed, left, ceiling, taken_out = list[int](), set(range(len(sets))), np.inf, nuisance
    while left and len(X) > taken_out.shape[1]:
        X, Y = _unit_columns(_without(X, taken_out)), _without(Y, taken_out)
        z = _whitened(Y)
        best = {k: sets[k][_strengths(X[:, sets[k]], z).argmax()] for k in sorted(left)}
        strongest = max(best, key=lambda k: _strengths(X[:, [best[k]]], z)[0])
        taken_out = X[:, [best[strongest]]]
        strength = _strengths(taken_out, z)[0]
        # A later set need only beat the median, so the last shuffles' largest settles most.
        if strength <= ceiling:
            by_chance = _strongest_in_shuffles(X, z, rng)
            p_value = (1 + np.sum(by_chance >= strength)) / (1 + SHUFFLES)
            if p_value > (LATER_LEVEL if passed else FIRST_LEVEL):
                break
            ceiling = by_chance.max()
        passed.append(strongest)
        left.remove(strongest)
    return sorted(passed)


def _strongest_in_shuffles(x: Floats, z: Floats, rng: np.random.Generator) -> Floats:
    single_x, single_z = x.astype(np.float32), z.astype(np.float32)
    return np.array(
        [_strengths(single_x, rng.permutation(single_z)).max() for _ in range(SHUFFLES)]
    )


def _strengths(x: np.ndarray, z: np.ndarray) -> Floats:
    """Return the share of z's sum of squares that each column of unit length explains."""
    return np.asarray(np.square(z.T @ x).sum(axis=0) / (np.square(z).sum() or 1.0))


def _whitened(Y: Floats) -> Floats:
    """Return Y's principal components, with the large ones cut to about the same size.

    So a signal counts in any direction, and the smallest components add little noise.
    """
    axes, sizes, _ = np.linalg.svd(np.sqrt(len(Y)) * _unit_columns(Y), full_matrices=False)
    return np.asarray(axes * (sizes / np.sqrt(sizes**2 + len(Y) / 2)))


def _without(matrix: Floats, columns: Floats) -> Floats:
    """Project some columns out, and return one row fewer for each.

    Residuals on all n rows are not exchangeable. Those after Householder's reflections are nearly
    so, as each row changes little, and are exactly so if the only column is the intercept.
    """
    both = np.hstack([columns, matrix])
    for _ in range(columns.shape[1]):
        mirror = both[:, 0] / np.linalg.norm(both[:, 0])
        mirror[0] += np.copysign(1.0, mirror[0])
        both = both[1:, 1:] - np.outer(mirror[1:], mirror @ both[:, 1:] / abs(mirror[0]))
    return both


def _unit_columns(matrix: Floats) -> Floats:
    squares = np.einsum("ij,ij->j", matrix, matrix)
    is_left = squares > NOTHING_LEFT * squares.max()
    return np.asarray(matrix / np.sqrt(np.where(is_left, squares, np.inf)))
