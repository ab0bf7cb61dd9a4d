"""A Gibbs sampler for Y = Σₗ x(jₗ)·bₗᵀ + G + E, where each slot l is empty or holds a predictor."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import eigh, orth
from scipy.special import gammaln

from pcsrrr_sim.common.arrays import Bools, Floats, Ints
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point, in_place

SLOTS = 60
SHARE_PRIOR = (1.0, 4.0)  # Beta's parameters, for the share of the slots that are in use
BACKGROUNDS = np.r_[0.0, np.geomspace(0.01, 30, 15)]  # h: G's variance over the noise's
EFFECT_SHARE = 1 / 20  # of each response's variance, that one predictor is expected to explain

# The rows that a prior is worth, and its size, are learnt among these values. With many responses,
# a weak prior lets a covariance fit the very rows that it is to judge.
EFFECT_STRENGTHS = np.array([1.0, 3, 10, 30, 100, 300])
EFFECT_SIZES = np.array([0.25, 1.0, 4.0])
NOISE_STRENGTHS = np.geomspace(10, 1280, 8)

NULL_SHARE = 1e-10  # an eigenvalue below this share of the largest is zero
EMPTY = -1
NEGLIGIBLE = 30.0  # a predictor whose log odds are so far below the best is never drawn


@dataclass(frozen=True)
class Rotation:
    """X on its k principal axes. The other directions of the rows hold nothing but noise."""

    nuisance: Floats  # (n, c): orthonormal columns for the intercept and the covariates
    axes: Floats  # (n, k): the eigenvectors of XXᵀ/p
    values: Floats  # (k,): their eigenvalues
    x: Floats  # (k, p)

    @classmethod
    def of(cls, X: Floats, terms: Floats) -> Self:
        """Take the (n, c) ``terms`` out of X, standardise what is left, and find its axes.

        Something must be left of every column.
        """
        nuisance = orth(terms / np.linalg.norm(terms, axis=0), NULL_SHARE)
        x = X - nuisance @ (nuisance.T @ X)
        n, p = x.shape
        x /= np.sqrt(np.einsum("ij,ij->j", x, x) / n)
        values, vectors = np.linalg.eigh(x @ x.T if n <= p else x.T @ x)
        spanned = values > NULL_SHARE * values[-1]
        values, vectors = values[spanned], vectors[:, spanned]
        axes = vectors if n <= p else x @ (vectors / np.sqrt(values))
        return cls(nuisance, axes, values / p, axes.T @ x)

    @property
    def rows(self) -> int:
        """The rows that the intercept and the covariates leave."""
        return len(self.axes) - int(self.nuisance.shape[1])

    def split(self, Y: Floats) -> tuple[Floats, Floats]:
        """Return Y on the axes, and the (q, q) sums of squares in the other directions."""
        y = self.axes.T @ Y
        rest = Y - self.axes @ y - self.nuisance @ (self.nuisance.T @ Y)
        return y, rest.T @ rest

    def correlations(self, some: np.ndarray) -> Floats:
        """Return the correlations among some predictors."""
        part = self.x[:, some]
        return np.asarray(np.clip(part.T @ part / len(self.axes), -1.0, 1.0))


class InverseWishart(NamedTuple):
    """The prior of a covariance matrix."""

    degrees: float
    scale: Floats  # (q, q)

    def draw(self, count: int, squares: Floats, rng: np.random.Generator) -> Floats:
        """Draw a covariance, given so many rows with these sums of squares, as Bartlett does."""
        q = len(self.scale)
        triangle = np.tril(rng.standard_normal((q, q)), -1)
        triangle[np.diag_indices(q)] = np.sqrt(rng.chisquare(self.degrees + count - np.arange(q)))
        root = np.linalg.solve(triangle, np.linalg.cholesky(self.scale + squares).T)
        return np.asarray(root.T @ root)


class CovariancePrior(NamedTuple):
    """An equal mixture of inverse Wishart laws, whose means are multiples of one diagonal."""

    diagonal: Floats  # (q,)
    strengths: Floats  # the rows that a law is worth
    sizes: Floats  # the multiples

    def law(self, strength: float, size: float) -> InverseWishart:
        scale = strength * size * np.diag(self.diagonal)
        return InverseWishart(len(scale) + 1 + strength, scale)

    def draw_law(self, count: int, squares: Floats, rng: np.random.Generator) -> InverseWishart:
        """Draw one of the laws, with the covariance integrated out, given so many rows."""
        q, roots = len(self.diagonal), np.sqrt(self.diagonal)
        values = np.maximum(np.linalg.eigvalsh(squares / roots / roots[:, None]), 0.0)
        strengths, sizes = (each.ravel() for each in np.meshgrid(self.strengths, self.sizes))
        degrees, scales = q + 1 + strengths[:, None], (strengths * sizes)[:, None]
        halves = (degrees - np.arange(q)) / 2
        terms = gammaln(halves + count / 2) - gammaln(halves) - count / 2 * np.log(scales)
        terms -= (degrees + count) / 2 * np.log1p(values / scales)
        k = _pick(terms.sum(axis=1), rng)
        return self.law(strengths[k], sizes[k])


@dataclass(frozen=True)
class BayesianModel:
    """The data, and the priors."""

    rotation: Rotation
    Y: Floats  # (n, q), with a first guess in each missing value
    missing: Bools  # (n, q)
    effect_prior: CovariancePrior  # for U
    noise_prior: CovariancePrior  # for Σ
    slots: int = SLOTS

    @classmethod
    def of(cls, rotation: Rotation, Y: Floats, missing: Bools, errors: Floats) -> "BayesianModel":
        """Set the priors, given each response's mean squared error in held-out rows."""
        y, rest = rotation.split(Y)
        variances = (np.square(y).sum(axis=0) + rest.diagonal()) / len(Y)
        effects = CovariancePrior(EFFECT_SHARE * variances, EFFECT_STRENGTHS, EFFECT_SIZES)
        return cls(
            rotation, Y, missing, effects, CovariancePrior(errors, NOISE_STRENGTHS, np.ones(1))
        )


class State(NamedTuple):
    """The state of a chain after one sweep."""

    predictors: Ints  # (used,): in the slots that are in use
    effects: Floats  # (used, q)
    background: float  # h


class Chain:
    """One Markov chain, which starts from some predictors with their (m, q) effects."""

    def __init__(
        self, model: BayesianModel, predictors: Ints, effects: Floats, rng: np.random.Generator
    ) -> None:
        self._model, self._rng, self._x = model, rng, model.rotation.x
        self._Y = model.Y.copy()
        self._y, self._rest = model.rotation.split(self._Y)
        self._slots = np.full(model.slots, EMPTY)
        self._effects = np.zeros((model.slots, model.Y.shape[1]))
        self._slots[: len(predictors)], self._effects[: len(predictors)] = predictors, effects
        self._row_weights = 1 / (1 + np.outer(BACKGROUNDS, model.rotation.values))  # for each h
        self._squares = self._row_weights @ np.square(self._x)  # xᵀWx of each predictor, likewise
        self._noise_law = model.noise_prior.law(model.noise_prior.strengths[0], 1.0)

    def sweep(self) -> State:
        """Draw everything once, each given the rest."""
        model, rng, used = self._model, self._rng, self._slots != EMPTY
        effects = self._effects[used]
        residuals = self._y - self._x[:, self._slots[used]] @ effects
        level, squares = self._draw_background(residuals)
        self._noise_law = model.noise_prior.draw_law(model.rotation.rows, squares, rng)
        noise = self._noise_law.draw(model.rotation.rows, squares, rng)
        of_effects = len(effects), effects.T @ effects, rng
        spread = model.effect_prior.draw_law(*of_effects).draw(*of_effects)
        share = rng.beta(SHARE_PRIOR[0] + used.sum(), SHARE_PRIOR[1] + (~used).sum())
        if model.missing.any():
            residuals = self._draw_missing(residuals, level, noise)
        self._draw_slots(residuals, level, noise, spread, share)
        used = self._slots != EMPTY
        return State(self._slots[used], self._effects[used], float(BACKGROUNDS[level]))

    def _draw_background(self, residuals: Floats) -> tuple[int, Floats]:
        """Draw h with Σ integrated out. Return its level, and the sums of squares under it."""
        prior, weights = self._noise_law, self._row_weights
        squares = (residuals.T * weights[:, None]) @ residuals + self._rest
        roots = np.linalg.cholesky(prior.scale + squares).diagonal(axis1=1, axis2=2)
        sizes = 2 * np.log(roots).sum(axis=1)
        degrees = prior.degrees + self._model.rotation.rows
        log_chances = 0.5 * (len(prior.scale) * np.log(weights).sum(axis=1) - degrees * sizes)
        level = _pick(log_chances, self._rng)
        return level, squares[level]

    def _draw_missing(self, residuals: Floats, level: int, noise: Floats) -> Floats:
        """Draw G, the covariates' part and each missing value's noise. Return new residuals."""
        rotation, rng, root = self._model.rotation, self._rng, np.linalg.cholesky(noise)
        kept = 1 - self._row_weights[level][:, None]  # of a residual, by G
        background = (
            kept * residuals + np.sqrt(kept) * rng.standard_normal(residuals.shape) @ root.T
        )
        sparse = self._y - residuals
        terms = rotation.nuisance.T @ self._Y
        terms += rng.standard_normal(terms.shape) @ root.T
        fitted = rotation.axes @ (sparse + background) + rotation.nuisance @ terms
        errors, precision = self._Y - fitted, np.linalg.inv(noise)
        for k, rows in enumerate(self._model.missing.T):
            errors[rows, k] -= errors[rows] @ precision[k] / precision[k, k]
            errors[rows, k] += rng.standard_normal(rows.sum()) / np.sqrt(precision[k, k])
        self._Y = fitted + errors
        self._y, self._rest = rotation.split(self._Y)
        return self._y - sparse

    def _draw_slots(
        self, residuals: Floats, level: int, noise: Floats, spread: Floats, share: float
    ) -> None:
        """Work where Σ is the identity and U is diagonal, so that the responses fall apart."""
        x, weights, slots, rng = self._x, self._row_weights[level], self._slots, self._rng
        variances, whitening = eigh(spread, noise)
        precisions = np.maximum(variances, 0.0)[:, None] * self._squares[level] + 1
        posterior = np.maximum(variances, 0.0)[:, None] / precisions  # (q, p): an effect's variance
        log_odds = np.log(share / (1 - share) / x.shape[1]) - 0.5 * np.log(precisions).sum(axis=0)
        effects, columns = self._effects @ whitening, np.empty((len(slots), x.shape[1]))
        columns[slots != EMPTY] = x[:, slots[slots != EMPTY]].T * weights @ x
        cross = (residuals @ whitening).T * weights @ x
        given = Conditional(x, weights, cross, posterior, log_odds)
        randomness = rng.random(len(slots)), rng.standard_normal(effects.shape)
        draw_slots(Slots(slots, effects, columns), given, *randomness)
        self._effects = effects @ (noise @ whitening).T  # which is the inverse of the whitening


def _pick(log_chances: Floats, rng: np.random.Generator) -> int:
    cumulated = np.cumsum(np.exp(log_chances - log_chances.max()))
    return int(np.searchsorted(cumulated, rng.random() * cumulated[-1], side="right"))


class Slots(NamedTuple):
    """The L slots, in the basis where Σ is the identity and U is diagonal."""

    predictors: Ints  # (L,), or EMPTY
    effects: Floats  # (L, q)
    columns: Floats  # (L, p): each one's column of XᵀWX


class Conditional(NamedTuple):
    """All that a slot's draw depends on."""

    x: Floats  # (k, p)
    weights: Floats  # (k,): the diagonal of W
    cross: Floats  # (q, p): RᵀWX, for the present residuals R
    variances: Floats  # (q, p): of an effect, given the data
    log_odds: Floats  # (p,): against an empty slot, where ``cross`` is zero


@entry_point
def draw_slots(slots: Slots, given: Conditional, uniforms: Floats, normals: Floats) -> None:
    """Draw all slots in place, from (L,) uniform and (L, q) normal numbers."""
    p = len(given.log_odds)
    chances, are_current = np.empty(p + 1), False  # empty slots share them until one is filled
    for slot in range(len(uniforms)):
        before = slots.predictors[slot]
        if before != EMPTY:
            _add_slot(given.cross, slots, slot, 1.0)
        if before != EMPTY or not are_current:
            _put_cumulated_chances(chances, given)
        j = np.searchsorted(chances, uniforms[slot] * chances[p], side="right")
        are_current = j >= p
        slots.predictors[slot] = EMPTY if are_current else j
        if not are_current:
            if j != before:
                _put_column(slots.columns[slot], given, j)
            for k in range(len(given.cross)):
                variance = given.variances[k, j]
                noise = np.sqrt(variance) * normals[slot, k]
                slots.effects[slot, k] = variance * given.cross[k, j] + noise
            _add_slot(given.cross, slots, slot, -1.0)


@in_place
def _add_slot(cross: Floats, slots: Slots, slot: int, sign: float) -> None:
    for k in range(cross.shape[0]):
        effect = sign * slots.effects[slot, k]
        for j in range(cross.shape[1]):
            cross[k, j] += effect * slots.columns[slot, j]


@compiled
def _put_cumulated_chances(chances: Floats, given: Conditional) -> None:
    """Write the running sum of each predictor's chance, and last that of an empty slot."""
    logs = given.log_odds.copy()
    for k in range(given.cross.shape[0]):
        for j in range(len(logs)):
            logs[j] += 0.5 * given.variances[k, j] * given.cross[k, j] ** 2
    best, total = max(logs.max(), 0.0), 0.0
    for j in range(len(logs)):
        if logs[j] > best - NEGLIGIBLE:
            total += np.exp(logs[j] - best)
        chances[j] = total
    chances[len(logs)] = total + np.exp(-best)


@in_place
def _put_column(column: Floats, given: Conditional, predictor: int) -> None:
    for j in range(len(column)):
        column[j] = 0.0
    for i in range(len(given.x)):
        value = given.weights[i] * given.x[i, predictor]
        for j in range(len(column)):
            column[j] += value * given.x[i, j]
