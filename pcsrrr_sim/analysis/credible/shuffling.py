"""A check of credible sets by shuffling the rows, which does not rely on their model."""

from collections.abc import Sequence

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints

SHUFFLES = 99
FIRST_LEVEL = 0.05  # the p-value that the strongest set must reach, which holds the rate on noise
LATER_LEVEL = 0.5  # and each later one
NOTHING_LEFT = 1e-10  # of a column's squared length, once others are projected out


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
