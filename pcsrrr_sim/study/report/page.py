"""What the page of a report holds."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

from pcsrrr_sim.errors import plural
from pcsrrr_sim.render.figures.picture import Sketch
from pcsrrr_sim.render.page import Chapter, Item, Part
from pcsrrr_sim.render.table import Table, plain_table
from pcsrrr_sim.study.report.description import describe_study
from pcsrrr_sim.study.report.figures.against import against
from pcsrrr_sim.study.report.figures.overview import nested_loop, nested_loops, selection
from pcsrrr_sim.study.report.figures.spread import boxes, paired, ratios
from pcsrrr_sim.study.report.figures.tuning import edge_table, tuning
from pcsrrr_sim.study.report.tables.results import paired_tables, ratio_tables, summary_tables
from pcsrrr_sim.study.report.tables.verdicts import replicates_needed, winners
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.storage.folder import Results

FIGURES = (
    against,
    boxes,
    paired,
    ratios,
    nested_loops,
    selection,
)  # each yields a study's sketches
MAX_TROUBLES = 50  # listed for each study


def report_sections(views: Sequence[View]) -> list[Chapter]:
    """Return a chapter for each study, then those that span several, and then any appendix."""
    main = [view for view in views if not view.results.is_fitted_to_paper]
    appendix = [view for view in views if view not in main]
    return [*map(_section, main), *_overviews(main), *map(_section, appendix)]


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
            sketch = nested_loop(first, name, outcomes, first.plotted[0])
            yield Chapter("Overview", [Part(", ".join(names), _wanted(first, [sketch]))])


def _section(view: View) -> Chapter:
    results, names = view.results, view.names()
    reference = view.options.reference or results.methods[0]
    parts = [
        Part("The study", describe_study(view)),
        Part("Who wins where", winners(view)),
        Part("Results", summary_tables(view, names, se=True)),
        Part("Ratios", ratio_tables(view, names)),
        Part("Figures", _wanted(view, (sketch for kind in FIGURES for sketch in kind(view)))),
        Part("Paired differences", paired_tables(view, names, reference), folded=True),
        Part("Monte Carlo error", [replicates_needed(view)]),
        Part("Tuning", [*_wanted(view, tuning(view)), edge_table(results)]),
        Part("Failures and warnings", [_troubles(results), *_warnings(results)]),
        Part("Provenance", [_provenance(results)], folded=True),
    ]
    return Chapter(results.title, parts)


def _wanted(view: View, sketches: Iterable[Sketch]) -> list[Sketch]:
    """Keep the kinds that were asked for. A name ends in the kind, and perhaps a number."""
    kinds = "|".join(view.options.figures or [".*"])
    return [each for each in sketches if re.search(rf"-({kinds})(-\d+)?$", each.name)]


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
        [row["method"], row["status"], row["message"], results.replay_command(row)]
        for _, row in results.troubles.head(MAX_TROUBLES).iterrows()
    ]
    caption = f"{plural(len(results.troubles), 'fit')} failed or did not converge."
    stub = ["Method", "Status", "Message", "To replay it"]
    return plain_table("failures", caption, stub, [], rows, ["replicates.csv lists them all."])


def _provenance(results: Results) -> Table:
    manifest = results.manifest
    config = manifest["config"]
    rows = [[key, _words(config[key])] for key in ("seed", "design", "data", "cv") if key in config]
    for label, settings in manifest["methods"].items():
        rows.append(
            [label, _words({k: v for k, v in settings.items() if k not in ("key", "keys")})]
        )
    for run in manifest["runs"]:
        work = f"{plural(run['fits'], 'fit')} on {run['workers']}"
        rows.append([run["started"], f"{work}; {_words(run['machine'] | run['versions'])}"])
    return plain_table("provenance", "What produced these results.", ["Item", "Value"], [], rows)


def _words(value: object) -> str:
    return (
        json.dumps(value, ensure_ascii=False).replace('"', "").removeprefix("{").removesuffix("}")
    )
