"""Who wins where, and how many replicates more precision would take."""

from collections import Counter

from pcsrrr_sim.common.messages import plural
from pcsrrr_sim.render.table import BLANK, Table, plain_table
from pcsrrr_sim.study.report.estimates import Estimate, replicates_for
from pcsrrr_sim.study.report.notation import levels_of
from pcsrrr_sim.study.report.view import View

SHARES = (0.05, 0.02, 0.01)  # of a mean or median, as its standard error
MAX_NAMED = 12  # scenarios in one cell


def winners(view: View) -> list[Table]:
    """Count each method's wins and, if there are several scenarios, say where they are."""
    results, names = view.results, view.names()
    measures = [name for name in view.measures if results.metrics[name].better]
    rivals = [
        method for method in results.methods if any(method not in o.oracles for o in view.outcomes)
    ]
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
    """Return the table of how many replicates a smaller standard error would take."""
    methods, names, rows = view.results.methods, view.names(), []
    reference = view.options.reference if view.options.reference in methods else methods[0]
    for name in view.measures:
        precision = view.precision(name)
        heading = names.metric(name) + precision.suffix(for_latex=False)
        own = [o.estimate(name, m) for o in view.outcomes for m in methods]
        paired = [
            (o.difference(name, m, reference), o.estimate(name, reference).value)
            for o in view.outcomes
            for m in methods
            if m != reference
        ]
        kinds = {
            f"Each {view.options.summary}": [(each, each.value) for each in own],
            f"Each difference from {names.method(reference)}": paired,
        }
        for kind, estimates in kinds.items():
            known = [(each, level) for each, level in estimates if each.count > 1]
            if known:
                rows.append([heading, kind, *_needed(known, precision.scale, view.options.mcse)])
    headings = ["Largest SE now", *(f"SE {s:.0%} of the {view.options.summary}" for s in SHARES)]
    if view.options.mcse:
        headings.append(f"SE {view.options.mcse:g}")
    caption = "Replicates that a wanted Monte Carlo standard error would take, in every cell."
    notes = [
        "They are estimated from the spread of these replicates. An SE is on the scale that its "
        f"metric has in the tables, and a difference's share is of {names.method(reference)}'s "
        f"{view.options.summary}."
    ]
    if not view.options.mcse:
        notes.append("--mcse adds an error of your choice.")
    return plain_table(
        f"{view.results.name}-needed", caption, ["Metric", "For"], headings, rows, notes
    )


def _needed(known: list[tuple[Estimate, float]], scale: float, wanted: float | None) -> list[str]:
    """Return one row's figures, given each estimate with the level that its shares are of."""
    targets = [[(each, share * abs(level)) for each, level in known] for share in SHARES]
    if wanted:
        targets.append([(each, wanted / scale) for each, _ in known])
    counts = [
        max((replicates_for(each, se) for each, se in pairs if se and each.se), default=0)
        for pairs in targets
    ]
    largest = scale * max(each.se for each, _ in known)
    return [f"{largest:.2g}", *(f"{count:,.0f}" if count else BLANK for count in counts)]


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
