"""Credible sets, in words that a biologist can repeat."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.analysis.credible.sampler import SLOTS
from pcsrrr_sim.analysis.credible.sets import COVERAGE, CredibleSet
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.names import IN_A_SENTENCE, distinct, names_of
from pcsrrr_sim.common.messages import first_of, plural
from pcsrrr_sim.render.table import BLANK, Table, plain_table

SPREAD = 0.5  # h, from which the thin background holds a third of what the sets leave unexplained
CROWDED = 0.75  # of the slots
MOST_ON_A_LINE = 3  # members, or responses in each direction, that a short table names

ABOUT = (
    "The sets come from a Bayesian model of their own, which need not agree with this "
    "fit. They show association and not cause: a member may only stand in for something "
    "that was not measured."
)


def verdict(analysis: Analysis, most: int) -> str:
    """Say which predictors matter, naming at ``most`` so many sets."""
    assert analysis.sets
    found, chance = analysis.sets.sets, f"a probability of {COVERAGE:g} or more"
    if not found:
        return (
            f"There is no credible set: no predictor, and no block of near copies, matters with "
            f"{chance}. That does not show that none matters."
        )
    named = [_in_words(analysis, each) for each in by_importance(analysis)[:most]]
    rest = f"; and {len(found) - most} more" if len(found) > most else ""
    count = plural(len(found), "credible set")
    return f"These predictors matter ({count}, each with {chance}): {'; '.join(named)}{rest}."


def by_importance(analysis: Analysis) -> list[CredibleSet]:
    """Return the sets, those whose members weigh most in the fit first."""
    assert analysis.sets
    importance = analysis.findings.importance
    return sorted(analysis.sets.sets, key=lambda each: -importance[each.members].sum())


def moved(analysis: Analysis, found: CredibleSet, member: int, sign: int) -> list[str]:
    """Return the responses that surely go up, or down, with one member of a set."""
    x = analysis.findings.adjusted.x
    sign *= int(np.sign(x[:, member] @ x[:, found.members[0]]))
    return [analysis.responses[k] for k in np.flatnonzero(found.directions == sign)]


def warnings(analysis: Analysis) -> Iterator[str]:
    """Yield the reasons why the list of sets may be incomplete, or may mislead."""
    found = analysis.sets
    if found and found.background >= SPREAD:
        share = found.background / (1 + found.background)
        yield (
            f"Signal seems spread thinly over many predictors: it is about {share:.0%} of the "
            "variance that single predictors leave. A set may then only stand for many small "
            "effects, and is false more often than its probability says."
        )
    if found and found.unconfirmed:
        yield (
            f"The model gave {plural(found.unconfirmed, 'further set')}, no stronger than shuffled "
            "rows give, and so left out. Do not trust a high probability outside the sets."
        )
    if found and found.slots_in_use >= CROWDED * SLOTS:
        yield (
            f"The model of the credible sets has room for {SLOTS} predictors, and uses "
            f"{found.slots_in_use:.0f}. More may matter, and a set may stand in for those."
        )
    if found and found.disputed:
        yield (
            f"After {found.sweeps} sweeps, the chains still disagree on "
            f"{plural(found.disputed, 'set')}. Another seed may give other sets."
        )


def tables(analysis: Analysis, most: int | None = None) -> Iterator[Table]:
    """Yield the table of credible sets, if there are any: in full, or at ``most`` so many lines."""
    found = analysis.sets
    if not found or not found.sets:
        return
    numbers, rows = {each.members[0]: k for k, each in enumerate(found.sets, 1)}, []
    for each in found.sets if most is None else by_importance(analysis)[:most]:
        members = _in_words(analysis, each) if most else _in_full(analysis, each)
        correlation = BLANK if len(each.members) == 1 else f"{each.least_correlation:.2f}"
        responses = _responses(analysis, each, MOST_ON_A_LINE if most else len(analysis.responses))
        rows.append(
            [numbers[each.members[0]], members, responses, _chance(each.probability), correlation]
        )
    notes = [
        "The responses are those that surely go up or down with the first member. In a set of "
        "several, each has its own probability beside it, and the correlation is the lowest in "
        "size between them.",
        ABOUT,
    ]
    caption = "Credible sets"
    if len(rows) < len(found.sets):
        caption += f": {len(rows)} of {len(found.sets)}"
    stub, headings = ["Set", "Predictors", "Responses"], ["Probability", "Correlation"]
    yield plain_table("sets", caption, stub, headings, rows, [] if most else notes)


def _in_words(analysis: Analysis, found: CredibleSet) -> str:
    if found.is_region:
        centre = names_of(analysis, found.members[:1], 1)
        return f"at least one in a region of {len(found.members):,} near copies, around {centre}"
    names = names_of(analysis, found.members, MOST_ON_A_LINE)
    return names if len(found.members) == 1 else f"at least one of {names}"


def _in_full(analysis: Analysis, found: CredibleSet) -> str:
    assert analysis.sets
    if found.is_region:
        return f"{_in_words(analysis, found)}; sets.csv lists them"
    names, chances = analysis.predictors, analysis.sets.probabilities
    if len(found.members) == 1:
        return names[int(found.members[0])]
    return "at least one of " + ", ".join(
        f"{names[j]} ({_chance(chances[j])})" for j in found.members
    )


def _responses(analysis: Analysis, found: CredibleSet, most: int) -> str:
    names = analysis.responses
    shown = names if most >= len(names) else distinct(names, IN_A_SENTENCE)
    parts = []
    for word, sign in (("up", 1), ("down", -1)):
        some = [shown[k] for k in np.flatnonzero(found.directions == sign)]
        if some:
            parts.append(f"{word}: {first_of(some, most)}")
    return "; ".join(parts) or "none is sure"


def _chance(probability: float) -> str:
    """Write a probability. A few hundred draws cannot show a certainty, so 1 is never written."""
    return "over 0.99" if round(probability, 2) == 1 else f"{probability:.2f}"
