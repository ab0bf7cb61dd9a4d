"""What the page of a report holds."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pcsrrr_sim.report.figures.study_plots import nested_loop, study_plots
from pcsrrr_sim.report.figures.theme import styled
from pcsrrr_sim.report.figures.tuning import edge_table, tuning_plots
from pcsrrr_sim.report.pages.html import Item, Part, Section
from pcsrrr_sim.report.summary import summarise
from pcsrrr_sim.report.tables.model import Table, plain_table, plural
from pcsrrr_sim.report.tables.results import Options, mean_tables, paired_tables
from pcsrrr_sim.study.storage.folder import Results

MAX_TROUBLES = 50  # listed for each study


def report_sections(studies: Sequence[Results], options: Options) -> list[Section]:
    with styled():
        return [*_overviews(studies), *(_section(results, options) for results in studies)]


def _overviews(studies: Sequence[Results]) -> Iterator[Section]:
    """Join studies that try the same methods on different scenarios, as Tables 1–4 do."""
    families: dict[str, list[Results]] = {}
    for each in studies:
        if not each.is_real_data and len(each.frame):
            kind = json.dumps([each.manifest["source"], each.factors, each.manifest["methods"]])
            families.setdefault(kind, []).append(each)
    for family in families.values():
        outcomes = [outcome for each in family for outcome in summarise(each)]
        distinct = {tuple(each.scenario.values()) for each in outcomes}
        if len(family) > 1 and len(distinct) == len(outcomes):
            factors = [f for f in family[0].factors if len({o.scenario[f] for o in outcomes}) > 1]
            name = f"{family[0].name}-to-{family[-1].name}"
            picture = nested_loop(name, outcomes, factors, "mse_y")
            yield Section("Overview", [Part(", ".join(each.name for each in family), [picture])])


def _section(results: Results, options: Options) -> Section:
    options = replace(options, se=True, reference=options.reference or results.methods[0])
    parts = [
        Part("Results", mean_tables(results, options)),
        Part("Pictures", list(study_plots(results))),
        Part("Paired differences", paired_tables(results, options), folded=True),
        Part("Tuning", [*tuning_plots(results), edge_table(results)]),
        Part("Failures", [_troubles(results)]),
        Part("Provenance", [_provenance(results)]),
    ]
    return Section(results.title, parts)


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
        rows.append([label, _words({k: v for k, v in settings.items() if k != "key"})])
    for run in manifest["runs"]:
        work = f"{plural(run['fits'], 'fit')} on {run['workers']}"
        rows.append([run["started"], f"{work}; {_words(run['machine'] | run['versions'])}"])
    return plain_table("provenance", "What produced these results.", ["Item", "Value"], [], rows)


def _words(value: object) -> str:
    return (
        json.dumps(value, ensure_ascii=False).replace('"', "").removeprefix("{").removesuffix("}")
    )
