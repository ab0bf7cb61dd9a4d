"""What the page of a report holds."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pcsrrr_sim.common.messages import InputError, option, plural, suggest, warn
from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.page import Chapter, Item, Part, specs_in
from pcsrrr_sim.render.table import Table, plain_table
from pcsrrr_sim.study.report.description import describe_study
from pcsrrr_sim.study.report.figures.against import against, nested_loop, nested_loops, selection
from pcsrrr_sim.study.report.figures.spread import boxes, paired, ratios
from pcsrrr_sim.study.report.figures.tuning import edge_table, tuning
from pcsrrr_sim.study.report.tables.results import paired_tables, ratio_tables, summary_tables
from pcsrrr_sim.study.report.tables.verdicts import replicates_needed, winners
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.study.storage.places import published


class Drawing(NamedTuple):
    """A function that yields figures of a study, with their kinds and their part of the page."""

    specs: Callable[[View], Iterator[FigureSpec]]
    kinds: tuple[str, ...]
    part: str = "Figures"


FIGURES = (
    Drawing(against, ("error", "means")),
    Drawing(boxes, ("error", "spread")),
    Drawing(paired, ("paired",)),
    Drawing(ratios, ("ratio",)),
    Drawing(nested_loops, ("nested-loop",)),
    Drawing(selection, ("selection",)),
    Drawing(tuning, ("tuning",), "Tuning"),
)
OVERVIEW = "Overview"
MAX_TROUBLES = 50  # listed for each study


def report_sections(views: Sequence[View]) -> list[Chapter]:
    """Return a chapter for each study, then those that span several, and then any appendix."""
    main = [view for view in views if not view.results.is_fitted_to_paper]
    appendix = [view for view in views if view not in main]
    chapters = [*map(_section, main), *_overviews(main), *map(_section, appendix)]
    _check_drawn(views[0].options.figure, {each.kind for each in specs_in(chapters)})
    return chapters


def _overviews(views: Sequence[View]) -> Iterator[Chapter]:
    """Join studies that try the same methods on different scenarios, as Tables 1–4 do."""
    families: dict[str, list[View]] = {}
    for view in views:
        each = view.results
        if not each.is_real_data and view.plotted:
            kind = json.dumps([each.manifest["source"], each.factors, each.manifest["methods"]])
            families.setdefault(kind, []).append(view)
    for family in families.values():
        outcomes = [outcome for view in family for outcome in view.outcomes]
        names, first = [view.results.name for view in family], family[0]
        if len(family) > 1 and len({tuple(o.scenario.values()) for o in outcomes}) == len(outcomes):
            name = f"{names[0]}-to-{names[-1]}-nested-loop"
            spec = replace(nested_loop(first, outcomes, first.plotted[0]), name=name)
            yield Chapter(OVERVIEW, [Part(", ".join(names), _wanted(first, [spec]))])


def _section(view: View) -> Chapter:
    results, names = view.results, view.names()
    reference = view.options.reference or results.methods[0]
    parts = [
        Part("The study", describe_study(view)),
        Part("Who wins where", winners(view)),
        Part("Results", summary_tables(view, names, se=True)),
        Part("Ratios", ratio_tables(view, names)),
        Part("Figures", _figures(view, "Figures")),
        Part("Paired differences", paired_tables(view, names, reference), folded=True),
        Part("Monte Carlo error", [replicates_needed(view)]),
        Part("Tuning", [*_figures(view, "Tuning"), edge_table(results)]),
        Part("Failures and warnings", [_troubles(results), *_warnings(results)]),
        Part("Provenance", [_provenance(results)], folded=True),
    ]
    return Chapter(results.title, parts)


def _figures(view: View, part: str) -> list[FigureSpec]:
    specs = (spec for each in FIGURES if each.part == part for spec in each.specs(view))
    return _wanted(view, specs)


def _wanted(view: View, specs: Iterable[FigureSpec]) -> list[FigureSpec]:
    """Keep the kinds that were asked for."""
    kinds = set(view.options.figure)
    if "error" in kinds and view.error not in view.plotted:  # it is then the plot of the metrics
        kinds.add("means" if view.results.varying else "spread")
    return [each for each in specs if not kinds or each.kind in kinds]


def check_kinds(wanted: Sequence[str]) -> None:
    """Refuse a kind of figure that is unknown."""
    known = dict.fromkeys(kind for each in FIGURES for kind in each.kinds)
    for kind in set(wanted) - known.keys():
        hint = suggest(kind, known)
        raise InputError(f"{option('figure', kind)}: no study has this kind of figure. {hint}")


def _check_drawn(wanted: Sequence[str], drawn: set[str]) -> None:
    """Refuse the kinds of figure if none applies, and else warn of those that do not."""
    check_kinds(wanted)
    for kind in wanted:
        asked = option("figure", kind)
        cause = "these scenarios, methods and metrics give no such figure"
        if not drawn:
            raise InputError(f"{asked}: {cause}. Leave it out to draw all that they give.")
        if kind not in drawn and kind != "error":
            warn(f"{asked}: {cause}.")


def _warnings(results: Results) -> Iterator[Table]:
    if len(results.warned):
        counts = results.warned.value_counts(["method", "warning"]).head(MAX_TROUBLES)
        rows = [[*kind, f"{count:,}"] for kind, count in counts.items()]
        caption = f"{plural(len(results.warned), 'fit')} gave a warning."
        yield plain_table("warnings", caption, ["Method", "Warning"], ["Fits"], rows)


def _troubles(results: Results) -> Item:
    if results.troubles.empty:
        return f"None: no fit among {len(results.frame):,} failed or fell short of convergence."
    rows = [
        [
            row["method"],
            row["status"],
            row["message"],
            results.replay_command(row, f"results/{results.folder.resolve().name}"),
        ]
        for _, row in results.troubles.head(MAX_TROUBLES).iterrows()
    ]
    caption = f"{plural(len(results.troubles), 'fit')} failed or did not converge."
    stub = ["Method", "Status", "Message", "To replay it"]
    return plain_table("failures", caption, stub, [], rows, ["replicates.csv lists them all."])


def _provenance(results: Results) -> Table:
    manifest = published(results.manifest)[0]
    config = manifest["config"]
    rows = [[key, _words(config[key])] for key in ("seed", "design", "data", "cv") if key in config]
    for label, settings in manifest["methods"].items():
        shown = {k: v for k, v in settings.items() if k not in ("key", "keys", "description")}
        rows.append([label, _words(shown)])
    for run in manifest["runs"]:
        work = f"{plural(run['fits'], 'fit')} on {run['workers']}"
        rows.append([run["started"], f"{work}; {_words(run['machine'] | run['versions'])}"])
    return plain_table("provenance", "What produced these results.", ["Item", "Value"], [], rows)


def _words(value: object) -> str:
    return (
        json.dumps(value, ensure_ascii=False).replace('"', "").removeprefix("{").removesuffix("}")
    )
