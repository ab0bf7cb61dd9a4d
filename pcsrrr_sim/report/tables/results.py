"""A study's tables: means, and paired differences from a reference method."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from pcsrrr_sim.report.arrangement import Layout, Levels, levels_of, split
from pcsrrr_sim.report.naming import Names
from pcsrrr_sim.report.precision import BLANK
from pcsrrr_sim.report.summary import Outcome
from pcsrrr_sim.report.tables.model import Cell, ColumnGroup, Table, plural
from pcsrrr_sim.report.view import View

MAX_COLUMNS = 15  # of figures; more groups go on in another table

_UNCLEAR = "† Not distinguishable from the runner-up: their paired 95% interval holds zero."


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
    options, names = view.options, view.names(for_latex)
    return mean_tables(view, names, options.se) + paired_tables(view, names, options.reference)


def mean_tables(view: View, names: Names, se: bool) -> list[Table]:
    results, precisions = view.results, {name: view.precision(name) for name in view.measures}
    spread = {
        name for name in view.measures if results.is_real_data and results.metrics[name].better
    }

    def cells(outcome: Outcome, method: str) -> Iterator[Cell]:
        for name, precision in precisions.items():
            estimate, best = outcome.estimate(name, method), outcome.best(name)
            is_best = method in best.methods
            mark = "†" * (se and is_best and not best.is_clear) + "‡" * outcome.is_troubled(method)
            mean = Cell(
                precision.figure(estimate.mean), is_best, mark, italic=method in results.oracles
            )
            if name in spread:
                yield from (mean, *(Cell(precision.figure(v)) for v in (estimate.sd, estimate.se)))
            else:
                yield (
                    replace(mean, error=precision.error(estimate.se))
                    if se and estimate.count
                    else mean
                )

    replicates = results.manifest["config"]["replicates"]
    unit = "random split" if results.is_real_data else "replicate"
    description = f"Means over {plural(replicates, unit)}"
    if se and len(spread) < len(precisions):
        description += ", with Monte Carlo standard errors in parentheses"
    notes = ["The best value is bold."]
    notes += ["SD is the standard deviation over splits, and SE that of their mean."] * bool(spread)
    for bound in results.oracles:
        notes.append(
            f"{names.method(bound)}, in italics, is told the truth: a bound, and no rival."
        )
    headings = [
        Cell(text)
        for name, precision in precisions.items()
        for text in (
            names.metric(name) + precision.suffix(names.tex is not None),
            *["SD", "SE"] * (name in spread),
        )
    ]
    content = _Content(
        results.name, description, results.methods, headings, lambda *at: list(cells(*at)), notes
    )
    return list(_tables(view, view.layout, names, content))


def paired_tables(view: View, names: Names, reference: str | None) -> list[Table]:
    others = [method for method in view.results.methods if method != reference]
    if reference is None or reference not in view.results.methods or not others:
        return []
    precisions = {name: view.precision(name) for name in view.measures}

    def cell(outcome: Outcome, name: str, method: str) -> Cell:
        difference = outcome.difference(name, method, reference)
        values = (difference.mean, *difference.interval)
        mean, low, high = (precisions[name].figure(value, "+") for value in values)
        interval = f"[{low}, {high}]" if difference.count > 1 else ""
        mark = "‡" * (outcome.is_troubled(method) or outcome.is_troubled(reference))
        return Cell(mean, difference.differs_from_zero, mark, interval)

    content = _Content(
        f"{view.results.name}-paired",
        f"Each method minus {names.method(reference)}, over the same replicates, "
        "with 95% t intervals",
        others,
        [
            Cell(names.metric(k) + each.suffix(names.tex is not None))
            for k, each in precisions.items()
        ],
        lambda outcome, method: [cell(outcome, name, method) for name in precisions],
        ["Bold: the interval excludes zero, with no correction for multiple comparisons."],
    )
    layout = view.layout if view.options.columns else view.layout.narrow()
    return list(_tables(view, layout, names, content))


def _tables(view: View, layout: Layout, names: Names, content: _Content) -> Iterator[Table]:
    room = max(MAX_COLUMNS // len(content.headings), 1)
    pages = [
        groups[start : start + room]
        for part in split(view.outcomes, layout.apart).values()
        for groups in [list(split(part, layout.across).items())]
        for start in range(0, len(groups), room)
    ]
    fixed = [name for name in view.results.factors if name not in layout.down + layout.across]
    for k, page in enumerate(pages, 1):
        outcomes, across = [each for _, group in page for each in group], [at for at, _ in page]
        blocks = [
            list(_block(block, across, layout, names, content))
            for block in split(outcomes, layout.down).values()
        ]
        marks = "".join(cell.mark for block in blocks for row in block for cell in row)
        heading = filter(None, [view.results.title, names.title(levels_of(outcomes[0], fixed))])
        yield Table(
            name=content.name + f"-{k}" * (len(pages) > 1),
            caption=f"{': '.join(heading)}. {content.description}.",
            stub=[*map(names.factor, layout.down), "Method"],
            groups=[ColumnGroup(names.title(levels), content.headings) for levels in across],
            blocks=blocks,
            notes=[
                *view.notes,
                *content.notes,
                *[_UNCLEAR] * ("†" in marks),
                *_health(view, outcomes),
            ],
        )


def _block(
    outcomes: list[Outcome], across: list[Levels], layout: Layout, names: Names, content: _Content
) -> Iterator[list[Cell]]:
    found = {levels_of(outcome, layout.across): outcome for outcome in outcomes}
    for k, method in enumerate(content.methods):
        row = [Cell("" if k else names.level(*at)) for at in levels_of(outcomes[0], layout.down)]
        row.append(Cell(names.method(method)))
        for levels in across:
            blanks = [Cell(BLANK)] * len(content.headings)
            row += content.cells(found[levels], method) if levels in found else blanks
        yield row


def _health(view: View, outcomes: list[Outcome]) -> Iterator[str]:
    """State how many of the fits behind a table failed, did not converge, warned or are missing."""
    results, names = view.results, view.names()
    statuses = sum((each.statuses for each in outcomes), Counter[tuple[str, str]]())
    done, methods = statuses.total(), results.methods

    def counted(counts: dict[str, int], fate: str) -> Iterator[str]:
        if total := sum(counts.values()):
            shares = ", ".join(
                f"{names.method(m)} {count:,}" for m, count in counts.items() if count
            )
            yield f"{total:,} of {plural(done, 'fit')} {fate} ({shares})."

    troubles = [
        f"‡ {sentence}"
        for status, fate in (
            ("failed", "failed, and the means leave them out"),
            ("unconverged", "did not converge, and the means include them"),
        )
        for sentence in counted({m: statuses[m, status] for m in methods}, fate)
    ]
    yield from troubles or [f"All {plural(done, 'fit')} converged."] * bool(done)
    yield from counted(
        {m: sum(each.warned[m] for each in outcomes) for m in methods}, "gave a warning"
    )
    for name in view.measures:
        blanks = dict.fromkeys(methods, 0)
        for outcome, method in product(outcomes, methods):
            if count := outcome.estimate(name, method).count:
                blanks[method] += max(outcome.estimate(view.error, method).count - count, 0)
        yield from counted(blanks, f"have no {names.metric(name)}, and its means leave them out")
    planned = len(outcomes) * len(methods) * results.manifest["config"]["replicates"]
    if shard := results.manifest.get("shard"):
        yield f"Incomplete: this is shard {shard[0]} of {shard[1]}. Join them with merge."
    elif done < planned:
        yield f"Incomplete: the run stopped with {planned - done:,} of {planned:,} fits to do."
