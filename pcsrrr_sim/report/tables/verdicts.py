"""Who wins where, and how many replicates more precision would take."""

import math
from collections import Counter

from pcsrrr_sim.report.arrangement import levels_of
from pcsrrr_sim.report.precision import BLANK
from pcsrrr_sim.report.tables.model import Table, plain_table, plural
from pcsrrr_sim.report.view import View

SHARES = (0.05, 0.02, 0.01)  # of a mean, as its standard error
MAX_NAMED = 12  # scenarios in one cell


def winners(view: View) -> list[Table]:
    results, names = view.results, view.names()
    measures = [name for name in view.measures if results.metrics[name].better]
    rivals = [method for method in results.methods if method not in results.oracles]
    if not measures or len(rivals) < 2:
        return []
    counts = Counter[tuple[str, str, bool]]()
    for outcome in view.outcomes:
        for name in measures:
            counts.update(
                (m, name, outcome.best(name).is_clear) for m in outcome.best(name).methods
            )
    rows = [
        [names.method(m)]
        + [f"{counts[m, k, True] + counts[m, k, False]} ({counts[m, k, True]})" for k in measures]
        for m in rivals
    ]
    caption = (
        f"In how many of the {plural(len(view.outcomes), 'scenario')} each method is best, and in "
        "parentheses clearly so: its paired 95% interval against the runner-up excludes zero."
    )
    tally = plain_table(
        "wins", caption, ["Method"], [*map(names.metric, measures)], rows, view.notes
    )
    return [
        tally,
        *[_places(view, view.error if view.error in measures else measures[0])]
        * bool(results.varying),
    ]


def _places(view: View, measure: str) -> Table:
    names, found = view.names(), dict[str, list[str]]()
    for outcome in view.outcomes:
        best, title = outcome.best(measure), names.title(levels_of(outcome, view.results.varying))
        for method in best.methods:
            found.setdefault(method, []).append(title + "†" * (not best.is_clear))
    rows = [
        [names.method(method), _some(titles, len(view.outcomes))]
        for method, titles in sorted(found.items(), key=lambda each: -len(each[1]))
    ]
    caption, stub = (
        f"Where each method has the best {names.metric(measure)}.",
        ["Method", "Scenarios"],
    )
    unclear = ["† Not clearly."] * any("†" in text for _, text in rows)
    return plain_table("places", caption, stub, [], rows, unclear)


def _some(titles: list[str], total: int) -> str:
    if len(titles) == total and not any("†" in each for each in titles):
        return "All"
    rest = f"; and {len(titles) - MAX_NAMED} more" * (len(titles) > MAX_NAMED)
    return "; ".join(titles[:MAX_NAMED]) + rest


def replicates_needed(view: View) -> Table:
    """A standard error is SD/√R, so a wanted one takes R = (SD/wanted)²."""
    wanted, rows = view.options.mcse, []
    for name in view.measures:
        every = (each.estimate(name, m) for each in view.outcomes for m in view.results.methods)
        if known := [each for each in every if each.count > 1]:
            relative = max((each.sd / abs(each.mean) for each in known if each.mean), default=0)
            ratios = [relative / share for share in SHARES]
            ratios += [max(each.sd for each in known) / wanted] if wanted else []
            counts = [f"{max(math.ceil(ratio**2), 2):,}" if ratio else BLANK for ratio in ratios]
            rows.append([view.names().metric(name), f"{max(e.se for e in known):.2g}", *counts])
    headings = ["Largest SE now", *(f"SE {share:.0%} of the mean" for share in SHARES)]
    headings += [f"SE {wanted:g}"] if wanted else []
    caption = "Replicates that a wanted Monte Carlo standard error would take, in every cell."
    notes = ["Estimated from the spread of these replicates. --mcse adds an error of your choice."]
    return plain_table("needed", caption, ["Metric"], headings, rows, notes)
