"""A study's tables: means or medians, and paired differences and ratios to a reference method."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from pcsrrr_sim.common.messages import InputError, listed, option, plural, warn
from pcsrrr_sim.models.parameters import LABELS
from pcsrrr_sim.render.table import BLANK, Cell, ColumnGroup, Table, number
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.notation import (
    MOST_DIGITS,
    Arrangement,
    Levels,
    Names,
    Precision,
    levels_of,
    split,
)
from pcsrrr_sim.study.report.summary import Outcome, overall_ratio
from pcsrrr_sim.study.report.tables.verdicts import replicates_needed
from pcsrrr_sim.study.report.view import View

MAX_COLUMNS = 15  # of figures; more groups go on in another table
RATIO_DIGITS = 3

UNCLEAR, TROUBLED, SKEWED = "†", "‡", "§"

_MARKS = {
    UNCLEAR: "Not clearly best: against some rival, the paired 95% interval holds zero.",
    SKEWED: "A few replicates decide this mean, so its interval may cover far less than 95%. "
    "Medians are not swayed by them.",
}
_UNCORRECTED = "with no correction for multiple comparisons"


@dataclass(frozen=True)
class _Content:
    """What one kind of table shows for a scenario and a method."""

    name: str
    description: str
    methods: Sequence[str]
    headings: Sequence[Cell]
    cells: Callable[[Outcome, str], list[Cell]]
    notes: Sequence[str]


def study_tables(view: View, for_latex: bool = False) -> list[Table]:
    """Return the tables that the view's options ask for."""
    options, names = view.options, view.names(for_latex)
    return [
        *summary_tables(view, names, options.se),
        *paired_tables(view, names, options.reference),
        *ratio_tables(view, names),
        *([replicates_needed(view)] if options.mcse else []),
    ]


def one_cell(views: Sequence[View]) -> tuple[Outcome, str, str]:
    """Return the scenario, metric and method of a number. Refuse options that leave several."""
    view, asked = views[0], views[0].options
    methods = [m for m in view.results.methods if m not in (asked.reference, asked.relative_to)]
    counts = {"study": views, "scenario": view.outcomes, "metric": view.measures, "method": methods}
    for name, some in counts.items():
        if len(some) != 1:
            cause = f"is one cell, but {len(some)} are left to choose from by {option(name)}"
            raise InputError(f"{option('format', 'number')}: {cause}.")
    if asked.reference and asked.relative_to:
        raise InputError(f"{option('format', 'number')}: is a difference or a ratio, and not both.")
    return view.outcomes[0], view.measures[0], methods[0]


def number_of(views: Sequence[View]) -> str:
    """Write one cell for a sentence. It has no heading, and so no automatic multiplier."""
    (outcome, name, method), asked = one_cell(views), views[0].options
    scale, digits, _ = views[0].precision(name)
    estimate, other = outcome.estimate(name, method), asked.reference or asked.relative_to
    if asked.relative_to:
        estimate = outcome.ratio(name, method, asked.relative_to)
        scale, digits = 1, RATIO_DIGITS if asked.digits is None else asked.digits
    elif not asked.mse_b_scale:
        scale, digits = 1, max(digits + round(math.log10(scale)), 0)
    if asked.reference:
        estimate = outcome.difference(name, method, asked.reference)
    if math.isnan(estimate.value):
        raise InputError(f"{option('format', 'number')}: {method} has no {name} there.")
    if _mark(outcome, name, method, other or method) or views[0].results.changed_files:
        warn(" ".join([f"The {name} of {method}:", *views[0].notes, *_health(views[0], [outcome])]))
    precision = Precision(scale, digits)
    return precision.figure(estimate.value) + (
        f" {precision.error(estimate.se)}" if asked.se else ""
    )


def summary_tables(view: View, names: Names, se: bool) -> list[Table]:
    """Return the tables of means or medians.

    On real data, a metric with a direction has its SD and SE in columns of their own.
    """
    results, summary = view.results, view.options.summary
    precisions = {name: view.precision(name) for name in view.measures}
    with_spread = {k for k in view.measures if results.is_real_data and results.metrics[k].better}

    def cells(outcome: Outcome, method: str) -> list[Cell]:
        found = []
        for name, precision in precisions.items():
            estimate, best = outcome.estimate(name, method), outcome.best(name)
            is_best, mark, error = method in best.methods, "", ""
            if se and is_best and not best.is_clear:
                mark += UNCLEAR
            if outcome.is_troubled(name, method):
                mark += TROUBLED
            if se and estimate.count and name not in with_spread:
                error = precision.error(estimate.se)
            text = precision.figure(estimate.value)
            found.append(Cell(text, is_best, mark, error, italic=method in outcome.oracles))
            if name in with_spread:
                found += [Cell(precision.figure(estimate.sd)), Cell(precision.figure(estimate.se))]
        return found

    unit = "random split" if results.is_real_data else "replicate"
    count = plural(results.manifest["config"]["replicates"], unit)
    description = f"{summary.capitalize()}s over {count}"
    if se and len(with_spread) < len(precisions):
        description += ", with Monte Carlo standard errors in parentheses"
    notes = _summary_notes(view, names, bool(with_spread))
    headings = []
    for name, precision in precisions.items():
        headings.append(Cell(names.metric(name) + precision.suffix(names.tex is not None)))
        if name in with_spread:
            headings += [Cell("SD"), Cell("SE")]
    content = _Content(results.name, description, results.methods, headings, cells, notes)
    return list(_tables(view, view.arrangement, names, content))


def _summary_notes(view: View, names: Names, has_spread: bool) -> list[str]:
    notes = ["The best value is bold."]
    cells = product(view.outcomes, view.measures, view.results.methods)
    if any(0 < o.estimate(name, method).count < len(o.replicates) for o, name, method in cells):
        notes.append("It is judged on the replicates that all methods have.")
    if has_spread:
        summary = view.options.summary
        notes.append(f"SD is the standard deviation over splits, and SE that of their {summary}.")
    for oracle in dict.fromkeys(each for outcome in view.outcomes for each in outcome.oracles):
        notes.append(
            f"{names.method(oracle)}, in italics, is told which predictors are active. It is a "
            "reference that others can beat, and is not ranked."
        )
    return notes


def paired_tables(view: View, names: Names, reference: str | None) -> list[Table]:
    """Return each method's difference from the reference, with a paired interval."""
    others = [method for method in view.results.methods if method != reference]
    if reference is None or reference not in view.results.methods or not others:
        return []
    precisions = {name: view.precision(name) for name in view.measures}

    def cell(outcome: Outcome, name: str, method: str) -> Cell:
        difference = outcome.difference(name, method, reference)
        values = (difference.value, *difference.interval)
        is_clear = difference.differs_from(0)
        text, low, high = (precisions[name].figure(value, "+", is_clear) for value in values)
        interval = f"[{low}, {high}]" if difference.count > 1 else ""
        mark = _mark(outcome, name, method, reference)
        if difference.is_too_skewed:
            mark += SKEWED
        return Cell(text, is_clear, mark, interval)

    content = _Content(
        f"{view.results.name}-paired",
        f"Each method's {view.options.summary} minus that of {names.method(reference)}, over the "
        "same replicates, with paired 95% intervals",
        others,
        [Cell(names.metric(k) + v.suffix(names.tex is not None)) for k, v in precisions.items()],
        lambda outcome, method: [cell(outcome, name, method) for name in precisions],
        [f"Bold: the interval excludes zero, {_UNCORRECTED}."],
    )
    return list(_tables(view, _with_room_for_intervals(view), names, content))


def ratio_tables(view: View, names: Names) -> list[Table]:
    """Return the ratios in each scenario and, if there are several, over all of them."""
    reference = view.options.relative_to
    others = [method for method in view.results.methods if method != reference]
    if reference is None or reference not in view.results.methods or not others:
        return []

    def cells(outcome: Outcome, method: str) -> list[Cell]:
        return [
            _ratio(outcome.ratio(name, method, reference), _mark(outcome, name, method, reference))
            for name in view.measures
        ]

    what = f"Each method's {view.options.summary} over that of {names.method(reference)}"
    notes = [f"Bold: the interval excludes 1, {_UNCORRECTED}."]
    content = _Content(
        f"{view.results.name}-ratios",
        f"{what}, on the same replicates, with paired 95% intervals",
        others,
        [Cell(names.metric(name)) for name in view.measures],
        cells,
        notes,
    )
    tables = list(_tables(view, _with_room_for_intervals(view), names, content))
    if len(view.outcomes) == 1:
        return tables

    rows = []
    for method in others:
        rows.append([Cell(names.method(method))])
        for name in view.measures:
            ratios = [each.ratio(name, method, reference) for each in view.outcomes]
            values = [each.value for each in ratios if each.count]
            ends = [number(end(values), RATIO_DIGITS) if values else BLANK for end in (min, max)]
            rows[-1] += [
                _ratio(overall_ratio(view.outcomes, name, method, reference)),
                *map(Cell, ends),
            ]
    headings = [Cell("geometric mean"), Cell("lowest"), Cell("highest")]
    overall = Table(
        name=f"{view.results.name}-overall-ratios",
        caption=f"{view.results.title}. {what}, across {plural(len(view.outcomes), 'scenario')}.",
        stub=["Method"],
        groups=[ColumnGroup(names.metric(name), headings) for name in view.measures],
        blocks=[rows],
        notes=[*view.notes, *notes, *_health(view, view.outcomes)],
    )
    return [*tables, overall]


def _ratio(ratio: Estimate, mark: str = "") -> Cell:
    digits = RATIO_DIGITS
    while ratio.differs_from(1) and round(ratio.value, digits) == 1 and digits < MOST_DIGITS:
        digits += 1  # so that a clear difference from 1 shows
    text, low, high = (number(value, digits) for value in (ratio.value, *ratio.interval))
    if ratio.is_too_skewed:
        mark += SKEWED
    return Cell(text, ratio.differs_from(1), mark, f"[{low}, {high}]" if ratio.count > 1 else "")


def _mark(outcome: Outcome, measure: str, *methods: str) -> str:
    return TROUBLED if any(outcome.is_troubled(measure, each) for each in methods) else ""


def _with_room_for_intervals(view: View) -> Arrangement:
    return view.arrangement if view.options.columns else view.arrangement.narrow()


def _tables(
    view: View, arrangement: Arrangement, names: Names, content: _Content
) -> Iterator[Table]:
    room = max(MAX_COLUMNS // len(content.headings), 1)
    pages = []
    for part in split(view.outcomes, arrangement.apart).values():
        groups = list(split(part, arrangement.across).items())
        pages += [groups[start : start + room] for start in range(0, len(groups), room)]
    fixed = [k for k in view.results.factors if k not in arrangement.down + arrangement.across]
    for number_of_page, page in enumerate(pages, 1):
        outcomes = [outcome for _, group in page for outcome in group]
        across = [levels for levels, _ in page]
        blocks = [
            list(_block(block, across, arrangement, names, content))
            for block in split(outcomes, arrangement.down).values()
        ]
        notes = [*view.notes, *content.notes]
        marks = "".join(cell.mark for block in blocks for row in block for cell in row)
        notes += [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marks]
        if UNCLEAR in marks and view.options.summary == "median":
            notes.append("A median is also marked so where a sign test finds no difference.")
        heading = filter(None, [view.results.title, names.title(levels_of(outcomes[0], fixed))])
        yield Table(
            name=f"{content.name}-{number_of_page}" if number_of_page > 1 else content.name,
            caption=f"{': '.join(heading)}. {content.description}.",
            stub=[*map(names.factor, arrangement.down), "Method"],
            groups=[ColumnGroup(names.title(levels), content.headings) for levels in across],
            blocks=blocks,
            notes=[*notes, *_health(view, outcomes)],
        )


def _block(
    outcomes: list[Outcome],
    across: list[Levels],
    arrangement: Arrangement,
    names: Names,
    content: _Content,
) -> Iterator[list[Cell]]:
    found = {levels_of(outcome, arrangement.across): outcome for outcome in outcomes}
    down = levels_of(outcomes[0], arrangement.down)
    for k, method in enumerate(content.methods):
        row = [Cell("" if k else names.level(*level)) for level in down]
        row.append(Cell(names.method(method)))
        for levels in across:
            blanks = [Cell(BLANK)] * len(content.headings)
            row += content.cells(found[levels], method) if levels in found else blanks
        yield row


def _health(view: View, outcomes: list[Outcome]) -> list[str]:
    """State how many of the fits behind a table failed, did not converge, warned or are missing."""
    results, names, figures = view.results, view.names(), f"{view.options.summary}s"
    statuses = sum((each.statuses for each in outcomes), Counter[tuple[str, str]]())
    done, methods = statuses.total(), results.methods
    notes = []

    def tell(counts: dict[str, int], fate: str, mark: str = "") -> None:
        shares = ", ".join(f"{names.method(m)} {count:,}" for m, count in counts.items() if count)
        if shares:
            total = f"{sum(counts.values()):,} of {plural(done, 'fit')}"
            notes.append(f"{mark} {total} {fate} ({shares}).".lstrip())

    for status, fate in (
        ("failed", f"failed, and the {figures} leave them out"),
        ("unconverged", f"did not converge, and the {figures} include them"),
    ):
        tell({m: statuses[m, status] for m in methods}, fate, TROUBLED)
    if done and not notes:
        if any("estimator" in each for each in results.manifest["methods"].values()):
            notes.append(f"None of the {plural(done, 'fit')} failed, or reported non-convergence.")
        else:
            notes.append(f"All {plural(done, 'fit')} converged.")
    tell({m: sum(each.warned[m] for each in outcomes) for m in methods}, "gave a warning")
    for name in view.measures:
        having = [m for m in methods if any(o.estimate(name, m).count for o in view.outcomes)]
        blanks = {m: sum(each.lacking(name, m) for each in outcomes) for m in having}
        tell(blanks, f"have no {names.metric(name)}, and its {figures} leave them out", TROUBLED)
    planned = len(outcomes) * len(methods) * results.manifest["config"]["replicates"]
    return [*notes, *_edge_notes(view, outcomes), *_if_incomplete(view, done, planned)]


def _edge_notes(view: View, outcomes: list[Outcome]) -> Iterator[str]:
    """Say which methods chose one end of a grid in most of the fits behind a table."""
    edges = sum((each.edges for each in outcomes), Counter[tuple[str, str]]())
    found = []
    for method in view.results.methods:
        fits = sum(o.statuses[method, status] for o in outcomes for status in ("ok", "unconverged"))
        for (label, edge), count in sorted(edges.items()):
            if label == method and 2 * count > fits:
                name, _, end = edge.rpartition("_")
                side = "lowest" if end == "min" else "highest"
                where = f"the {side} value of {LABELS.get(name, name)}"
                found.append(
                    f"{view.names().method(method)} at {where} in {count / fits:.0%} of its fits"
                )
    if found:
        lead = "Tuning mostly ended on a grid's edge, beyond which a better value may lie"
        yield f"{lead}: {listed(found)}."


def _if_incomplete(view: View, done: int, planned: int) -> list[str]:
    if "shard" in view.results.manifest:
        shard, shards = view.results.manifest["shard"]
        return [f"Incomplete: this is shard {shard} of {shards}. Join them with merge."]
    if done < planned:
        return [f"Incomplete: the run stopped with {planned - done:,} of {planned:,} fits to do."]
    return []
