"""Run the chains, and find the small sets of near copies that very likely hold an active one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pcsrrr_sim.analysis.credible.sampler import BayesianModel, Chain, Rotation, State
from pcsrrr_sim.common.arrays import Bools, Floats, Ints

CHAINS = 4
SWEEPS, BURN_IN = 150, 50  # of each chain, in one round
MOST_ROUNDS = 4  # that are run while the chains disagree, if each halves their disputes
MOST_AT_START = 30  # predictors of the fit that a chain starts from
COVERAGE = 0.9  # the share of the draws in which a set holds an active predictor
LEAST_PROBABILITY = 0.02  # of a predictor that may be a member
LEAST_CORRELATION = 0.5  # between any two members, in size
MOST_MEMBERS = 25
NEAR = 0.9  # the size of correlation from which two predictors are near copies
LEAST_SINGULAR = 1e-3  # of the largest: a start leaves out the weaker directions of its predictors
CENTRE_DRAWS = 8  # whose predictors are tried as centres; a sure region has one in most draws
BEYOND_CHANCE = 5  # any so many predictors must hold none this many times as often as a set does
SURE_SIGN = 0.975  # the share of the draws in which a set moves a response the same way
DISPUTED = 0.5  # one chain finds a set, and another gives it less than this probability


class CredibleSet(NamedTuple):
    """A few correlated predictors, of which at least one is very likely active."""

    members: Ints  # the most probable first
    probability: float  # that it holds an active predictor
    least_correlation: float
    directions: Ints  # (q,): 1 or -1 where the first member surely raises or lowers a response
    is_region: bool = False  # a whole block of near copies, as no few of them are sure


@dataclass(frozen=True)
class Posterior:
    """What the draws of all chains say."""

    probabilities: Floats  # (p,): that each predictor is active
    sets: list[CredibleSet]  # in the order of their first members
    background: float  # the median of h
    slots_in_use: float  # on average
    sweeps: int  # of each chain
    disputed: int  # sets that one chain finds, and another doubts
    unconfirmed: int = 0  # sets that the check by shuffling has removed
    are_copies_averaged: bool = False


def sample(
    model: BayesianModel, start: Floats, seed: int, progress: Callable[[int, int], None]
) -> Posterior:
    """Run the chains from a fit's (p, q) effects. They run on while that brings them together."""
    sizes = np.linalg.norm(start, axis=1)
    largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_AT_START)]
    chains = []
    for k in range(CHAINS):
        rng = np.random.default_rng([seed, 3, k])
        chains.append(Chain(model, *_dispersed(model.rotation, largest, start[largest], rng), rng))
    draws: list[list[State]] = [[] for _ in chains]
    disputed: float = np.inf
    for rounds in range(1, MOST_ROUNDS + 1):
        for k, chain in enumerate(chains):
            progress((rounds - 1) * CHAINS + k, rounds * CHAINS)
            draws[k] += [chain.sweep() for _ in range(SWEEPS)]
        kept = [each[rounds * BURN_IN :] for each in draws]
        before, disputed = disputed, _count_disputed(kept, model.rotation)
        if not disputed or disputed > before / 2:
            break
    pooled = [draw for each in kept for draw in each]
    sets = find_sets(pooled, model.rotation)
    sets += _regions(pooled, model.rotation, sets)
    return Posterior(
        probabilities(pooled, len(start)),
        sorted(sets, key=lambda each: each.members[0]),
        float(np.median([draw.background for draw in pooled])),
        float(np.mean([len(draw.predictors) for draw in pooled])),
        len(draws[0]),
        int(disputed),
    )


def _dispersed(
    rotation: Rotation, predictors: Ints, effects: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Return a start with a fit's whole signal, in which a random near copy stands for each.

    With many responses, Σ absorbs the signal of a predictor that a chain lacks, which then never
    enters. But chains that all kept the fit's own choice among near copies would seem to agree.
    """
    x = rotation.x
    are_near = np.abs(x[:, predictors].T @ x) >= NEAR * len(rotation.axes)
    chosen = np.unique([rng.choice(np.flatnonzero(each)) for each in are_near]).astype(int)
    if not len(chosen):
        return predictors, effects
    signal = x[:, predictors] @ effects
    return chosen, np.asarray(np.linalg.lstsq(x[:, chosen], signal, rcond=LEAST_SINGULAR)[0], float)


def probabilities(draws: Sequence[State], p: int) -> Floats:
    """Return the share of the draws in which each predictor is in some slot."""
    held = np.concatenate([np.unique(draw.predictors) for draw in draws])
    return np.asarray(np.bincount(held, minlength=p) / len(draws))


def find_sets(draws: Sequence[State], rotation: Rotation) -> list[CredibleSet]:
    """Cluster the likely predictors by their correlations, and keep the smallest sure clusters."""
    likely = np.flatnonzero(probabilities(draws, rotation.x.shape[1]) >= LEAST_PROBABILITY)
    is_in = _is_in(draws, likely)
    clusters = _smallest_sure_clusters(is_in, rotation.correlations(likely))
    found = (_as_set(draws, rotation, likely[_trimmed(each, is_in)]) for each in clusters)
    return [each for each in found if each is not None]


def _regions(
    draws: Sequence[State], rotation: Rotation, sets: Sequence[CredibleSet]
) -> list[CredibleSet]:
    """Find the sure blocks of near copies that are too large for a set, and touch none."""
    chances, found = probabilities(draws, rotation.x.shape[1]), []
    is_taken = np.isin(np.arange(len(chances)), [j for each in sets for j in each.members])
    centres = np.unique([j for d in draws[:: len(draws) // CENTRE_DRAWS] for j in d.predictors])
    for centre in sorted(centres.tolist(), key=lambda j: -chances[j]):
        if is_taken[centre]:
            continue
        sizes = np.abs(rotation.x[:, centre] @ rotation.x) / len(rotation.axes)
        block = np.flatnonzero(sizes >= NEAR)
        if len(block) > MOST_MEMBERS and not is_taken[block].any():
            region = _as_set(draws, rotation, block[np.argsort(-chances[block], kind="stable")])
            if region is not None:
                found.append(region._replace(is_region=True))
                is_taken[block] = True
    return found


def _as_set(draws: Sequence[State], rotation: Rotation, members: Ints) -> CredibleSet | None:
    """Return some predictors as a set, if they are sure, and more so than any as many would be.

    If many slots are in use among few predictors, any large cluster is sure, which shows nothing.
    """
    probability, share = _coverage(draws, members), len(members) / rotation.x.shape[1]
    by_chance = np.mean([(1 - share) ** len(draw.predictors) for draw in draws])
    if probability < COVERAGE or (1 - probability) * BEYOND_CHANCE > by_chance:
        return None
    among = rotation.correlations(members)
    directions = _directions(draws, members, among[0])
    return CredibleSet(members, probability, float(np.abs(among).min()), directions)


def _coverage(draws: Sequence[State], members: Ints) -> float:
    wanted = set(members.tolist())
    return float(np.mean([not wanted.isdisjoint(draw.predictors.tolist()) for draw in draws]))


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
    """Count the sets that one chain finds and another doubts, by their first members."""
    found = (each.members for draws in chains for each in find_sets(draws, rotation))
    return len({m[0] for m in found if min(_coverage(draws, m) for draws in chains) < DISPUTED})
