"""Who wins where, and how many replicates more precision would take."""

import math
from collections import Counter

from pcsrrr_sim.errors import plural
from pcsrrr_sim.render.table import BLANK, Table, plain_table
from pcsrrr_sim.study.report.arrangement import levels_of
from pcsrrr_sim.study.report.view import View

SHARES = (0.05, 0.02, 0.01)  # of a mean or median, as its standard error
MAX_NAMED = 12  # scenarios in one cell


def winners(view: View) -> list[Table]:
    """Count each method's wins and, if there are several scenarios, say where they are."""
    results, names = view.results, view.names()
    measures = [name for name in view.measures if results.metrics[name].better]
    rivals = [method for method in results.methods if method not in results.oracles]
    if not measures or len(rivals) == 1 or not rivals:
        return []
    wins, clear_wins = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for outcome in view.outcomes:
        for name in measures:
            best = outcome.best(name)
            for method in best.methods:
                wins[method, name] += 1
                clear_wins[method, name] += best.is_clear
    rows = [
        [names.method(m), *(f"{wins[m, k]} ({clear_wins[m, k]})" for k in measures)] for m in rivals
    ]
    caption = (
        f"In how many of the {plural(len(view.outcomes), 'scenario')} each method is best, and in "
        "parentheses clearly so: its paired 95% interval against every rival excludes zero."
    )
    headings = [names.metric(name) for name in measures]
    tables = [plain_table("wins", caption, ["Method"], headings, rows, view.notes)]
    if results.varying:
        tables.append(_places(view, view.error if view.error in measures else measures[0]))
    return tables


def replicates_needed(view: View) -> Table:
    """Return the table of how many replicates a smaller standard error would take.

    A standard error falls with the root of the number of replicates.
    """
    wanted, rows = view.options.mcse, []
    for name in view.measures:
        every = (each.estimate(name, m) for each in view.outcomes for m in view.results.methods)
        known = [each for each in every if each.count > 1]
        if not known:
            continue
        of_one = [each.se * math.sqrt(each.count) for each in known]  # with a single replicate
        relative = [
            se / abs(each.value) for se, each in zip(of_one, known, strict=True) if each.value
        ]
        ratios = [max(relative, default=0) / share for share in SHARES]
        if wanted:
            ratios.append(max(of_one) / wanted)
        counts = [f"{max(math.ceil(ratio**2), 2):,}" if ratio else BLANK for ratio in ratios]
        rows.append([view.names().metric(name), f"{max(each.se for each in known):.2g}", *counts])
    headings = ["Largest SE now", *(f"SE {s:.0%} of the {view.options.summary}" for s in SHARES)]
    if wanted:
        headings.append(f"SE {wanted:g}")
    caption = "Replicates that a wanted Monte Carlo standard error would take, in every cell."
    notes = ["Estimated from the spread of these replicates. --mcse adds an error of your choice."]
    return plain_table("needed", caption, ["Metric"], headings, rows, notes)


def _places(view: View, measure: str) -> Table:
    names, places = view.names(), dict[str, list[str]]()
    unclear = set()
    for outcome in view.outcomes:
        best, title = outcome.best(measure), names.title(levels_of(outcome, view.results.varying))
        for method in best.methods:
            places.setdefault(method, []).append(title if best.is_clear else f"{title}†")
            if not best.is_clear:
                unclear.add(method)
    rows = []
    for method, titles in sorted(places.items(), key=lambda each: -len(each[1])):
        text = "; ".join(titles[:MAX_NAMED])
        if len(titles) == len(view.outcomes) and method not in unclear:
            text = "All"
        elif len(titles) > MAX_NAMED:
            text += f"; and {len(titles) - MAX_NAMED} more"
        rows.append([names.method(method), text])
    caption = f"Where each method has the best {names.metric(measure)}."
    notes = ["† Not clearly."] if unclear else []
    return plain_table("places", caption, ["Method", "Scenarios"], [], rows, notes)
