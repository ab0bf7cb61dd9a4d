"""Run the chains, and find the small sets of near copies that very likely hold an active one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pcsrrr_sim.analysis.credible.sampler import BayesianModel, Chain, Rotation, State
from pcsrrr_sim.arrays import Bools, Floats, Ints

CHAINS = 4
SWEEPS, BURN_IN = 150, 50  # of each chain
MOST_AT_START = 30  # predictors of the fit that a chain starts from
COVERAGE = 0.9  # the share of the draws in which a set holds an active predictor
LEAST_PROBABILITY = 0.02  # of a predictor that may be a member
LEAST_CORRELATION = 0.5  # between any two members, in size
MOST_MEMBERS = 25
BEYOND_CHANCE = 5  # any so many predictors must hold none this many times as often as a set does
SURE_SIGN = 0.975  # the share of the draws in which a set moves a response the same way
DISPUTED = 0.5  # one chain finds a set, and another gives it less than this probability


class CredibleSet(NamedTuple):
    """A few correlated predictors, of which at least one is very likely active."""

    members: Ints  # the most probable first
    probability: float  # that it holds an active predictor
    least_correlation: float
    directions: Ints  # (q,): 1 or -1 where the first member surely raises or lowers a response


@dataclass(frozen=True)
class Posterior:
    """What the draws of all chains say."""

    probabilities: Floats  # (p,): that each predictor is active
    sets: list[CredibleSet]  # in the order of their first members
    background: float  # the median of h
    slots_in_use: float  # on average
    sweeps: int  # of each chain
    disputed: int  # sets that one chain finds, and another doubts


def sample(
    model: BayesianModel, start: Floats, seed: int, progress: Callable[[int, int], None]
) -> Posterior:
    """Run the chains from a fit's (p, q) effects. If they disagree, they run as long again.

    Chain k starts from a random k quarters of the fit's largest rows. So a predictor that a chain
    keeps only because it began there is missed by the others, and is not reported.
    """
    sizes = np.linalg.norm(start, axis=1)
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_AT_START)]
    chains = []
    for k in range(CHAINS):
        rng = np.random.default_rng([seed, 3, k])
        some = rng.permutation(largest)[: len(largest) * (k + 1) // CHAINS]
        chains.append(Chain(model, some, start[some], rng))
    draws: list[list[State]] = [[] for _ in chains]
    for rounds in (1, 2):
        for k, chain in enumerate(chains):
            progress((rounds - 1) * CHAINS + k, rounds * CHAINS)
            draws[k] += [chain.sweep() for _ in range(SWEEPS)]
        kept = [each[rounds * BURN_IN :] for each in draws]
        disputed = _count_disputed(kept, model.rotation)
        if not disputed:
            break
    pooled = [draw for each in kept for draw in each]
    return Posterior(
        probabilities(pooled, len(start)),
        find_sets(pooled, model.rotation),
        float(np.median([draw.background for draw in pooled])),
        float(np.mean([len(draw.predictors) for draw in pooled])),
        len(draws[0]),
        disputed,
    )


def probabilities(draws: Sequence[State], p: int) -> Floats:
    """Return the share of the draws in which each predictor is in some slot."""
    held = np.concatenate([np.unique(draw.predictors) for draw in draws])
    return np.asarray(np.bincount(held, minlength=p) / len(draws))


def find_sets(draws: Sequence[State], rotation: Rotation) -> list[CredibleSet]:
    """Cluster the likely predictors by their correlations, and keep the smallest sure clusters.

    If many slots are in use among few predictors, any large cluster is sure, which shows nothing.
    """
    p = rotation.x.shape[1]
    likely = np.flatnonzero(probabilities(draws, p) >= LEAST_PROBABILITY)
    is_in, correlations = _is_in(draws, likely), rotation.correlations(likely)
    found = []
    for cluster in _smallest_sure_clusters(is_in, correlations):
        some = _trimmed(cluster, is_in)
        members, among = likely[some], correlations[np.ix_(some, some)]
        probability = float(is_in[:, some].any(axis=1).mean())
        by_chance = np.mean([(1 - len(members) / p) ** len(draw.predictors) for draw in draws])
        if (1 - probability) * BEYOND_CHANCE > by_chance:
            continue
        directions = _directions(draws, members, among[0])
        found.append(CredibleSet(members, probability, float(np.abs(among).min()), directions))
    return sorted(found, key=lambda each: each.members[0])


def _is_in(draws: Sequence[State], predictors: Ints) -> Bools:
    return np.array([(predictors[:, None] == draw.predictors).any(axis=1) for draw in draws])


def _smallest_sure_clusters(is_in: Bools, correlations: Floats) -> Iterator[list[int]]:
    """Merge by complete linkage. A cluster that holds a sure one is not looked at again."""

    def is_sure(cluster: list[int]) -> bool:
        return bool(is_in[:, cluster].any(axis=1).mean() >= COVERAGE)

    count = len(correlations)
    open_clusters = {j: [j] for j in range(count) if not is_sure([j])}
    yield from ([j] for j in range(count) if j not in open_clusters)
    if count <= 1:
        return
    merges = linkage(squareform(1 - np.abs(correlations), checks=False), "complete")
    for node, (left, right, distance, size) in enumerate(merges, count):
        parts = [open_clusters.pop(int(child), None) for child in (left, right)]
        if parts[0] and parts[1] and 1 - distance >= LEAST_CORRELATION and size <= MOST_MEMBERS:
            if is_sure(parts[0] + parts[1]):
                yield parts[0] + parts[1]
            else:
                open_clusters[node] = parts[0] + parts[1]


def _trimmed(cluster: list[int], is_in: Bools) -> list[int]:
    """Take the member that covers the most further draws, until enough are covered."""
    kept, covered = [], np.zeros(len(is_in), bool)
    while covered.mean() < COVERAGE:
        kept.append(cluster[int(is_in[~covered][:, cluster].sum(axis=0).argmax())])
        covered |= is_in[:, kept[-1]]
    return sorted(kept, key=lambda j: -is_in[:, j].sum())


def _directions(draws: Sequence[State], members: Ints, correlations: Floats) -> Ints:
    """Add up the members' effects as they bear on the first, in the draws that hold any."""
    holding = [d for d in draws if np.isin(members, d.predictors).any()]
    effects = np.array(
        [(d.predictors[:, None] == members) @ correlations @ d.effects for d in holding]
    )
    rises = (effects > 0).mean(axis=0)
    return np.asarray((rises >= SURE_SIGN).astype(int) - (rises <= 1 - SURE_SIGN))


def _count_disputed(chains: Sequence[Sequence[State]], rotation: Rotation) -> int:
    """Count by their first members. Another chain may prefer a near copy, which is no dispute."""
    p, disputed = rotation.x.shape[1], set()
    likely = np.flatnonzero(
        np.any([probabilities(each, p) >= LEAST_PROBABILITY for each in chains], axis=0)
    )
    is_near = np.abs(rotation.correlations(likely)) >= LEAST_CORRELATION
    is_in = [_is_in(each, likely) for each in chains]
    for draws in chains:
        for found in find_sets(draws, rotation):
            near = is_near[np.searchsorted(likely, found.members[0])]
            if min(each[:, near].any(axis=1).mean() for each in is_in) < DISPUTED:
                disputed.add(int(found.members[0]))
    return len(disputed)
