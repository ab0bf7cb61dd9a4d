"""Credible sets, in words that a biologist can repeat."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.analysis.credible.sampler import SLOTS
from pcsrrr_sim.analysis.credible.sets import COVERAGE, CredibleSet
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.errors import plural
from pcsrrr_sim.render.table import BLANK, Table, plain_table

SPREAD = 0.5  # h, from which the thin background holds a third of what the sets leave unexplained
CROWDED = 0.75  # of the slots
MOST_RESPONSES = 6  # that are named for each direction

ABOUT = (
    "The sets come from a Bayesian model of their own, which starts from this fit and need not "
    "agree with it. They show association and not cause: a member may only stand in for something "
    "that was not measured."
)


def lines(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences that sum up the credible sets."""
    found = analysis.sets
    if found is None:
        return
    chance = f"a probability of {COVERAGE:g} or more"
    if found.sets:
        yield (
            f"Credible sets: {len(found.sets)}. Each holds a predictor that matters, with "
            f"{chance}. Where a set has several members, the data cannot tell which it is."
        )
    else:
        yield (
            f"Credible sets: there is none. No predictor, and no small set of near copies, matters "
            f"with {chance}. That does not show that none matters."
        )
    if found.background >= SPREAD:
        share = found.background / (1 + found.background)
        yield (
            f"Signal seems spread thinly over many predictors: it is about {share:.0%} of the "
            "variance that single predictors leave. A set may then only stand for many small "
            "effects, and is false more often than its probability says."
        )


def warnings(analysis: Analysis) -> Iterator[str]:
    """Yield the reasons why the list of sets may be incomplete."""
    found = analysis.sets
    if found and found.slots_in_use >= CROWDED * SLOTS:
        yield (
            f"The model of the credible sets has room for {SLOTS} predictors, and uses "
            f"{found.slots_in_use:.0f}. More may matter, and a set may stand in for those."
        )
    if found and found.disputed:
        yield (
            f"After {found.sweeps} sweeps, the chains still disagree on "
            f"{plural(found.disputed, 'further set')}, left out here. The list may be incomplete."
        )


def tables(analysis: Analysis) -> Iterator[Table]:
    """Yield the table of credible sets, if there are any."""
    found = analysis.sets
    if not found or not found.sets:
        return
    rows = []
    for number, each in enumerate(found.sets, 1):
        chances = [_chance(found.probabilities[j]) for j in each.members]
        names = [analysis.predictors[j] for j in each.members]
        members = ", ".join(
            f"{name} ({chance})" for name, chance in zip(names, chances, strict=True)
        )
        is_alone = len(names) == 1
        correlation = BLANK if is_alone else f"{each.least_correlation:.2f}"
        members = names[0] if is_alone else f"one of {members}"
        rows.append(
            [number, members, _moved(analysis, each), _chance(each.probability), correlation]
        )
    notes = [
        "The responses are those that surely go up or down with the first member. In a set of "
        "several, each has its own probability beside it, and the correlation is the lowest in "
        "size between them.",
        ABOUT,
    ]
    stub, headings = ["Set", "Predictors", "Responses"], ["Probability", "Correlation"]
    yield plain_table("sets", "Credible sets", stub, headings, rows, notes)


def _chance(probability: float) -> str:
    """Write a probability. A few hundred draws cannot show a certainty, so 1 is never written."""
    return "over 0.99" if round(probability, 2) == 1 else f"{probability:.2f}"


def _moved(analysis: Analysis, found: CredibleSet) -> str:
    parts = []
    for word, sign in (("up", 1), ("down", -1)):
        names = [analysis.responses[k] for k in np.flatnonzero(found.directions == sign)]
        more = f" and {len(names) - MOST_RESPONSES} more" if len(names) > MOST_RESPONSES else ""
        if names:
            parts.append(f"{word}: {', '.join(names[:MOST_RESPONSES])}{more}")
    return "; ".join(parts) or "none is sure"
