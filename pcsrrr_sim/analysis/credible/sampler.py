"""A Gibbs sampler for Y = Σₗ x(jₗ)·bₗᵀ + G + E, where each slot l is empty or holds a predictor."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import eigh, orth

from pcsrrr_sim.arrays import Bools, Floats, Ints

SLOTS = 60
EMPTY = -1
SHARE_PRIOR = (1.0, 4.0)  # Beta's parameters, for the share of the slots that are in use
BACKGROUNDS = np.r_[0.0, np.geomspace(0.01, 30, 15)]  # h: G's variance over the noise's
EFFECT_SHARE = 1 / 20  # of Y's covariance, that one predictor is expected to explain
EFFECT_RIDGE = 0.01  # of that matrix's diagonal, as Y's columns may be collinear
NOISE_ROWS = 10  # that the prior on Σ is worth; a weaker one is overconfident with few rows

NULL_SHARE = 1e-10  # an eigenvalue below this share of the largest is zero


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


@dataclass(frozen=True)
class BayesianModel:
    """The data, and the priors."""

    rotation: Rotation
    Y: Floats  # (n, q), with a first guess in each missing value
    missing: Bools  # (n, q)
    effect_prior: InverseWishart  # for U
    noise_prior: InverseWishart  # for Σ
    slots: int = SLOTS

    @classmethod
    def of(cls, rotation: Rotation, Y: Floats, missing: Bools, errors: Floats) -> "BayesianModel":
        """Set the priors, given each response's mean squared error in held-out rows."""
        (n, q), (y, rest) = Y.shape, rotation.split(Y)
        effects = EFFECT_SHARE * (y.T @ y + rest) / n
        effects += EFFECT_RIDGE * np.diag(effects.diagonal())
        noise = InverseWishart(q + 1 + NOISE_ROWS, NOISE_ROWS * np.diag(errors))
        return cls(rotation, Y, missing, InverseWishart(q + 2, effects), noise)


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

    def sweep(self) -> State:
        """Draw everything once, each given the rest."""
        model, rng, used = self._model, self._rng, self._slots != EMPTY
        effects = self._effects[used]
        residuals = self._y - self._x[:, self._slots[used]] @ effects
        level, squares = self._draw_background(residuals)
        noise = model.noise_prior.draw(model.rotation.rows, squares, rng)
        spread = model.effect_prior.draw(len(effects), effects.T @ effects, rng)
        share = rng.beta(SHARE_PRIOR[0] + used.sum(), SHARE_PRIOR[1] + (~used).sum())
        if model.missing.any():
            residuals = self._draw_missing(residuals, level, noise)
        self._draw_slots(residuals, level, noise, spread, share)
        used = self._slots != EMPTY
        return State(self._slots[used], self._effects[used], float(BACKGROUNDS[level]))

    def _draw_background(self, residuals: Floats) -> tuple[int, Floats]:
        """Draw h with Σ integrated out. Return its level, and the sums of squares under it."""
        prior, weights = self._model.noise_prior, self._row_weights
        squares = (residuals.T * weights[:, None]) @ residuals + self._rest
        sizes = np.linalg.slogdet(prior.scale + squares)[1]
        degrees = prior.degrees + self._model.rotation.rows
        log_chances = 0.5 * (len(prior.scale) * np.log(weights).sum(axis=1) - degrees * sizes)
        level = self._pick(np.cumsum(np.exp(log_chances - log_chances.max())))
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
        effects = self._effects @ whitening
        cross = (residuals @ whitening).T * weights @ x  # (q, p): with the present residuals
        held = slots[slots != EMPTY]
        columns = dict(zip(held.tolist(), x[:, held].T * weights @ x, strict=True))  # of XᵀWX
        chances = None  # empty slots share them until something changes
        for slot, before in enumerate(slots.tolist()):
            if before != EMPTY:
                cross += effects[slot, :, None] * columns[before]
                chances = None
            if chances is None:
                logs = np.append(
                    log_odds + 0.5 * np.einsum("kj,kj,kj->j", cross, cross, posterior), 0
                )
                chances = np.cumsum(np.exp(logs - logs.max()))
            j = self._pick(chances)
            if j == x.shape[1]:
                slots[slot], effects[slot] = EMPTY, 0.0
                continue
            spreads = np.sqrt(posterior[:, j])
            effects[slot] = posterior[:, j] * cross[:, j] + spreads * rng.standard_normal(
                len(spreads)
            )
            if j not in columns:
                columns[j] = x[:, j] * weights @ x
            cross -= effects[slot, :, None] * columns[j]
            slots[slot], chances = j, None
        self._effects = effects @ (noise @ whitening).T  # which is the inverse of the whitening

    def _pick(self, cumulated: Floats) -> int:
        return int(np.searchsorted(cumulated, self._rng.random() * cumulated[-1], side="right"))
