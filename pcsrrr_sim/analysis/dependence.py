"""Find rows that are not independent, though no column says so: near copies, and series.

A held-out row whose twin or neighbour was trained on is predicted even if all is noise. Such rows
are gathered into units, and every resampling then takes a unit whole.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.fft import irfft, rfft
from scipy.special import ndtri
from scipy.stats import rankdata

from pcsrrr_sim.analysis.procedure import Adjusted, normal_scores
from pcsrrr_sim.common.arrays import Floats, Ints, Singles
from pcsrrr_sim.common.messages import InputError, note, option, plural
from pcsrrr_sim.readers.pairing.data import Data

STRETCHES = 20  # of consecutive rows, which are nearly independent where neighbouring rows are not
SERIAL_LEVEL = 0.01  # the chance that independent rows are taken for a series
LEAST_SERIAL = 0.2  # a weaker correlation with the row before does little harm
SORTING_DEGREE = 3  # of the curve by which the responses may follow a sorted column
# A series is refused if it is worth fewer independent rows than this, and under half of its own.
# A random walk is worth about 10, however long it is.
LEAST_WORTH = 20

NEIGHBOURS = 5  # of each row, among which its copies are looked for
FARTHEST = 0.25  # of the mean squared distance between rows: beyond it, none is a copy
CHANCE_SHARE = 0.2  # of the rows that are called copies, that may be as near by chance
SURE_COPY = 0.1  # of the least squared distance that chance gives: a nearer row is surely a copy
LARGEST_UNIT = 0.1  # of the rows: beyond that, a chain of near rows is cut at its longest links
ALIKE_LEVEL = 0.05  # the chance that rows which are near in X alone are taken for alike in Y
ALL_PAIRS, LEAF, TREES = 2000, 128, 12  # more rows are compared in the leaves of random trees


class Dependence(NamedTuple):
    """What was found of the rows. Units are numbered from 0, and are None if there are none."""

    copies: Ints | None = None  # each row's set of near copies
    stretches: Ints | None = None  # of a series, in their order; a copy goes with its first
    overlap: float = 0.0  # the product of X's and Y's highest correlations with the row before


class Links(NamedTuple):
    """Each row's nearest other rows, as pairs."""

    first: Ints
    second: Ints
    distance: Singles  # squared


def find_dependence(data: Data, adjusted: Adjusted) -> Dependence:
    """Look for near copies and for a series, and say what was found. Refuse a random walk."""
    x = (adjusted.x / np.where(adjusted.x_spread > 0, adjusted.x_spread, 1.0)).astype(np.float32)
    y = np.nan_to_num(adjusted.y / adjusted.y_spread).astype(np.float32)
    n, overrule = len(y), f"{option('independent', True)} overrules this."
    serial, firsts = _serial_response(data, adjusted.y), _first_copies(x, y)
    count = int(np.sum(np.bincount(firsts)[firsts] > 1))
    copies = np.unique(firsts, return_inverse=True)[1] if count else None
    if count:
        note(
            f"{plural(count, 'row')} are near copies of others, and stay in one fold with them. "
            f"That leaves {plural(len(np.unique(firsts)), 'distinct sample')}. {overrule}"
        )
    if serial is None:
        return Dependence(copies)
    response, of_y = serial
    of_x = float(_serial_correlations(x).max())
    evidence = f"{response!r} has a correlation of {of_y:.2f} with the row before"
    if _worth(x, y) < min(LEAST_WORTH, n / 2):
        raise InputError(
            f"{data.y.source}: the rows wander as a random walk does ({evidence}), and unrelated "
            f"walks seem to predict each other. Name the column of times with {option('time')}, "
            f"or that of subjects or batches with {option('folds_by')}. {overrule}"
        )
    note(f"The rows look like a series ({evidence}), so folds are consecutive blocks. {overrule}")
    blocks = np.unique(stretches(np.arange(n))[firsts], return_inverse=True)[1]
    return Dependence(copies, blocks, of_x * of_y)


def stretches(times: Ints) -> Ints:
    """Number each row by its stretch of time."""
    steps = np.unique(times, return_inverse=True)[1]
    return np.asarray(steps * min(STRETCHES, steps.max() + 1) // (steps.max() + 1))


def _serial_response(data: Data, y: Floats) -> tuple[str, float] | None:
    """Return the response that is most like the row before, and how much, if beyond chance.

    Rows that are sorted by a measurement are alike through it, though their errors may be
    independent. So a smooth curve in that column is taken out first.
    """
    scores, columns = normal_scores(y), np.hstack([data.x.values, data.Y])
    least = max(LEAST_SERIAL, ndtri(1 - SERIAL_LEVEL / y.shape[1]) / math.sqrt(len(y)))
    correlations = _serial_correlations(scores)
    key = _sorting_column(columns) if correlations.max() > least else None
    if key is not None:
        curve = np.vander(normal_scores(columns[:, [key]])[:, 0], SORTING_DEGREE + 1)
        correlations = _serial_correlations(
            scores - curve @ np.linalg.lstsq(curve, scores, None)[0]
        )
        correlations[np.arange(y.shape[1]) == key - data.x.width] = 0.0  # nothing is left of it
        if correlations.max() <= least:
            name = [*data.x.names("x"), *data.y.names("y")][key]
            note(
                f"The rows are sorted by {name!r}, which explains why neighbours are alike, so "
                f"they are taken to be independent. If it stands for time, use {option('time')}."
            )
    k = int(correlations.argmax())
    return (data.y.names("y")[k], float(correlations[k])) if correlations[k] > least else None


def _serial_correlations(centred: np.ndarray) -> Floats:
    squares = np.einsum("ij,ij->j", centred, centred)
    products = np.einsum("ij,ij->j", centred[1:], centred[:-1])
    return np.asarray(products / np.where(squares > 0, squares, np.inf))


def _worth(x: Singles, y: Singles) -> float:
    """Return how many independent rows would fix a correlation as well, by Bartlett's formula.

    That is for the average predictor, and the response whose past lasts longest.
    """
    n = len(y)
    of_x, of_y = (np.square(abs(rfft(each, 2 * n, axis=0))) for each in (x, y))
    products = irfft(np.column_stack([of_x.sum(axis=1), of_y]), axis=0)[: n // 4 + 1]
    correlations = products[1:] / np.where(products[0] > 0, products[0], np.inf)
    return float(n / max(1 + 2 * (correlations[:, 0] @ correlations[:, 1:]).max(), 1))


def _sorting_column(columns: Floats) -> int | None:
    """Return a column that only rises or only falls: of several, that with the most steps."""
    steps = np.diff(columns, axis=0)
    in_order = np.flatnonzero((steps > 0).any(axis=0) != (steps < 0).any(axis=0)).tolist()
    return max(in_order, key=lambda j: np.count_nonzero(steps[:, j]), default=None)


def _first_copies(x: Singles, y: Singles) -> Ints:
    """Return, for each row of standardised X and Y, the first of the rows that it is a copy of.

    Copies are nearer to each other than chance makes rows: in X and Y together, or in X alone.
    The second does harm only if their responses are alike too.
    """
    (n, p), rng = x.shape, np.random.default_rng(0)
    both = np.hstack([x / math.sqrt(p), y / math.sqrt(y.shape[1])])
    independent = _independent_like(both, rng)
    shuffled = np.hstack([both[:, :p], rng.permutation(both[:, p:])])
    found = [_near_links(both, [independent, shuffled], rng)]
    in_x = _near_links(both[:, :p], [independent[:, :p]], rng)
    if _are_alike(y, in_x, rng):
        found.append(in_x)
    units, firsts = DisjointSet(range(n)), np.arange(n)
    for links in found:
        for i, j, distance in zip(*(each.tolist() for each in links), strict=True):
            if not distance or units.subset_size(i) + units.subset_size(j) <= LARGEST_UNIT * n:
                units.merge(i, j)
    for rows in units.subsets():
        firsts[list(rows)] = min(rows)
    return firsts


def _near_links(rows: Singles, chances: list[Singles], rng: np.random.Generator) -> Links:
    """Return the links that are shorter than in some chance data. A sure one gets the length 0."""
    first, second, distance = links = _links(rows, rng)
    nearest = _nearest(links)
    by_chance = np.min([_nearest(_links(each, rng)) for each in chances], axis=0)
    expected = np.searchsorted(by_chance, nearest, side="right") + 2  # and the next pair
    reach = nearest[expected <= CHANCE_SHARE * np.arange(1, len(rows) + 1)].max(initial=-1)
    is_sure = distance < SURE_COPY * by_chance[0]
    is_near = is_sure | (distance <= min(reach, FARTHEST * 2 * rows.var(axis=0).sum()))
    return Links(first[is_near], second[is_near], (distance * ~is_sure)[is_near])


def _independent_like(rows: Singles, rng: np.random.Generator) -> Singles:
    """Draw independent rows, with the same values in each column and similar correlations."""
    root = np.linalg.qr(rows, "r") if len(rows) > rows.shape[1] else rows
    normal = rng.standard_normal((len(rows), len(root)), np.float32) @ root
    drawn = np.empty_like(rows)
    np.put_along_axis(drawn, normal.argsort(axis=0), np.sort(rows, axis=0), axis=0)
    return drawn


def _links(rows: Singles, rng: np.random.Generator) -> Links:
    """Link each row to its nearest others. The shortest links come first."""
    n, squares = len(rows), np.einsum("ij,ij->i", rows, rows)
    count, trees = min(NEIGHBOURS, n - 1), TREES if n > ALL_PAIRS else 0
    found = []
    leaves = (leaf for _ in range(trees) for leaf in _leaves(rows, np.arange(n), rng))
    for leaf in leaves if trees else [np.arange(n)]:
        distances = squares[leaf, None] + squares[leaf] - 2 * rows[leaf] @ rows[leaf].T
        np.fill_diagonal(distances, np.inf)
        near = distances.argpartition(count - 1, axis=1)[:, :count]
        lengths = np.take_along_axis(distances, near, axis=1)
        found.append((leaf.repeat(count), leaf[near].ravel(), lengths.ravel()))
    first, second, distance = map(np.concatenate, zip(*found, strict=True))
    distance = distance.round(5).clip(0)  # the rounding error of single precision is no distance
    order = np.argsort(distance, kind="stable")
    return Links(first[order], second[order], distance[order])


def _leaves(rows: Singles, some: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Halve the rows along random directions, again and again. Near rows often stay together."""
    if len(some) <= LEAF:
        yield some
        return
    along = rows[some] @ rng.standard_normal(rows.shape[1], np.float32)
    for half in np.array_split(some[along.argsort()], 2):
        yield from _leaves(rows, half, rng)


def _nearest(links: Links) -> Singles:
    """Return each row's distance from its nearest, in increasing order."""
    return np.sort(links.distance[np.unique(links.first, return_index=True)[1]])


def _are_alike(y: Singles, links: Links, rng: np.random.Generator) -> bool:
    """Say whether rows are nearer in Y to their nearest in X than to random rows: a rank test."""
    shortest = np.unique(links.first, return_index=True)[1]
    pairs = np.unique(np.sort([links.first[shortest], links.second[shortest]], axis=0), axis=1)
    count = pairs.shape[1]
    pairs = np.hstack([pairs, rng.integers(len(y), size=(2, 10 * len(y)))])
    ranks = rankdata(np.square(y[pairs[0]] - y[pairs[1]]).sum(axis=1))
    scores = ndtri(ranks[:count] / (len(ranks) + 1))
    return bool(scores.sum() < ndtri(ALIKE_LEVEL) * math.sqrt(count))
