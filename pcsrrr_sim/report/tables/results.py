"""A study's tables: means, and paired differences from a reference method."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from pcsrrr_sim.report.arrangement import Layout, split, symbol, title
from pcsrrr_sim.report.measures import MEASURES, shown_by_default
from pcsrrr_sim.report.summary import Outcome, summarise
from pcsrrr_sim.report.tables.model import (
    BLANK,
    Cell,
    ColumnGroup,
    Table,
    number,
    plural,
    standard_error,
)
from pcsrrr_sim.study.storage.folder import Results

MAX_COLUMNS = 15  # of figures; more groups go on in another table


@dataclass(frozen=True)
class Options:
    se: bool = False
    digits: int = 4
    mse_b_scale: float = 1.0
    measures: Sequence[str] = ()  # by default, each study's own
    reference: str | None = None

    def scale(self, measure: str) -> float:
        return self.mse_b_scale if measure == "mse_b" else 1.0

    def digits_for(self, measure: str) -> int:
        return min(self.digits, MEASURES[measure].most_digits)

    def heading(self, measure: str) -> Cell:
        heading, tex = MEASURES[measure].heading, MEASURES[measure].tex
        if (scale := self.scale(measure)) == 1:
            return Cell(heading, tex=tex)
        return Cell(f"{heading}×{scale:g}", tex=rf"{tex}$\times${scale:g}")


@dataclass(frozen=True)
class _Content:
    """What one kind of table shows for a scenario and a method."""

    name: str
    description: str
    methods: Sequence[str]
    headings: Sequence[Cell]
    cells: Callable[[Outcome, str], list[Cell]]
    notes: Sequence[str]


def study_tables(results: Results, options: Options) -> list[Table]:
    return mean_tables(results, options) + paired_tables(results, options)


def mean_tables(results: Results, options: Options) -> list[Table]:
    measures = options.measures or shown_by_default(results)
    spread = ["SD", "SE"] * results.is_real_data

    def cells(outcome: Outcome, method: str) -> list[Cell]:
        return [c for name in measures for c in _mean(outcome, name, method, options, bool(spread))]

    replicates = results.manifest["config"]["replicates"]
    description = f"Means over {plural(replicates, 'random split' if spread else 'replicate')}"
    notes = ["The best value is bold."]
    if spread:
        notes.append("SD is the standard deviation over splits, and SE that of their mean.")
    elif options.se:
        description += ", with Monte Carlo standard errors in parentheses"
    headings = [cell for name in measures for cell in (options.heading(name), *map(Cell, spread))]
    content = _Content(results.name, description, results.methods, headings, cells, notes)
    return list(_tables(results, Layout.of(results.varying), content))


def paired_tables(results: Results, options: Options) -> list[Table]:
    reference, measures = options.reference, options.measures or shown_by_default(results)
    others = [method for method in results.methods if method != reference]
    if reference is None or reference not in results.methods or not others:
        return []

    def cell(outcome: Outcome, name: str, method: str) -> Cell:
        difference = outcome.difference(name, method, reference)
        mean, low, high = (
            number(options.scale(name) * value, options.digits_for(name), "+")
            for value in (difference.mean, *difference.interval)
        )
        interval = f"[{low}, {high}]" if difference.count > 1 else ""
        mark = "‡" * (outcome.is_troubled(method) or outcome.is_troubled(reference))
        return Cell(mean, difference.differs_from_zero, mark, interval)

    content = _Content(
        f"{results.name}-paired",
        f"Each method minus {reference}, over the same replicates, with 95% t intervals",
        others,
        [options.heading(name) for name in measures],
        lambda outcome, method: [cell(outcome, name, method) for name in measures],
        ["Bold: the interval excludes zero, with no correction for multiple comparisons."],
    )
    return list(_tables(results, Layout.of(results.varying).narrow(), content))


def _mean(outcome: Outcome, name: str, method: str, options: Options, spread: bool) -> list[Cell]:
    estimate, best = outcome.estimate(name, method), outcome.best(name)
    scale, digits, is_best = options.scale(name), options.digits_for(name), method in best.methods
    mark = "†" * (options.se and is_best and not best.is_clear) + "‡" * outcome.is_troubled(method)
    mean = Cell(number(scale * estimate.mean, digits), is_best, mark)
    if spread:
        return [mean, *(Cell(number(value, digits)) for value in (estimate.sd, estimate.se))]
    if options.se and estimate.count:
        return [replace(mean, error=standard_error(scale * estimate.se, digits))]
    return [mean]


def _tables(results: Results, layout: Layout, content: _Content) -> Iterator[Table]:
    room = max(MAX_COLUMNS // len(content.headings), 1)
    pages = [
        groups[start : start + room]
        for part in split(summarise(results), layout.apart).values()
        for groups in [list(split(part, layout.across).items())]
        for start in range(0, len(groups), room)
    ]
    fixed = [name for name in results.factors if name not in layout.down + layout.across]
    for k, page in enumerate(pages, 1):
        outcomes = [outcome for _, group in page for outcome in group]
        titles = [name for name, _ in page]
        blocks = [
            list(_block(block, titles, layout, content))
            for block in split(outcomes, layout.down).values()
        ]
        marks = "".join(cell.mark for block in blocks for row in block for cell in row)
        unclear = "† Not distinguishable from the runner-up: their paired 95% interval holds zero."
        heading = ": ".join(filter(None, [results.title, title(outcomes[0].scenario, fixed)]))
        yield Table(
            name=content.name + f"-{k}" * (len(pages) > 1),
            caption=f"{heading}. {content.description}.",
            stub=[*map(symbol, layout.down), "Method"],
            groups=[ColumnGroup(name, content.headings) for name in titles],
            blocks=blocks,
            notes=[*content.notes, *[unclear] * ("†" in marks), *_health(results, outcomes)],
        )


def _block(
    outcomes: list[Outcome], titles: list[str], layout: Layout, content: _Content
) -> Iterator[list[Cell]]:
    by_title = {title(outcome.scenario, layout.across): outcome for outcome in outcomes}
    for k, method in enumerate(content.methods):
        row = [Cell("" if k else outcomes[0].scenario[name]) for name in layout.down]
        row.append(Cell(method))
        for name in titles:
            blanks = [Cell(BLANK)] * len(content.headings)
            row += content.cells(by_title[name], method) if name in by_title else blanks
        yield row


def _health(results: Results, outcomes: list[Outcome]) -> Iterator[str]:
    """State how many of the fits behind a table failed, did not converge, or are missing."""
    done = sum(outcome.statuses.total() for outcome in outcomes)
    troubled = False
    for status, fate in (
        ("failed", "failed, and the means leave them out"),
        ("unconverged", "did not converge, and the means include them"),
    ):
        counts = {m: sum(each.statuses[m, status] for each in outcomes) for m in results.methods}
        if total := sum(counts.values()):
            troubled = True
            shares = ", ".join(f"{method} {count:,}" for method, count in counts.items() if count)
            yield f"‡ {total:,} of {plural(done, 'fit')} {fate} ({shares})."
    if done and not troubled:
        yield f"All {plural(done, 'fit')} converged."
    planned = len(outcomes) * len(results.methods) * results.manifest["config"]["replicates"]
    if done < planned:
        yield f"Incomplete: the run stopped with {planned - done:,} of {planned:,} fits to do."
