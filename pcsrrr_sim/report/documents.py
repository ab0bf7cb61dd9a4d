"""Whole reports and comparisons, in each format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.readers.names import guard
from pcsrrr_sim.report.measures import MEASURES
from pcsrrr_sim.report.paper.agreement import cell_tables, summary_tables, tidy_pairs
from pcsrrr_sim.report.paper.printed import pair_up
from pcsrrr_sim.report.summary import tidy
from pcsrrr_sim.report.tables.latex import latex
from pcsrrr_sim.report.tables.markdown import markdown
from pcsrrr_sim.report.tables.model import Table
from pcsrrr_sim.report.tables.results import Options, study_tables
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.writing import write_file

if TYPE_CHECKING:
    from pcsrrr_sim.report.figures.theme import Picture

# Plots are imported where they are needed: matplotlib takes longer to load than a table to write.


@dataclass(frozen=True)
class Document:
    text: str
    pictures: Sequence["Picture"] = ()


def write_tables(results: Results) -> None:
    """Write the tables that a study's folder holds."""
    tables = study_tables(results, Options())
    write_file(results.folder / "table.md", markdown(tables))
    write_file(results.folder / "table.tex", latex(tables))


def report(studies: Sequence[Results], form: str, options: Options, pictures: bool) -> Document:
    """``form`` is markdown, latex, latex-document, html or csv."""
    _check(options, studies)
    drawn: list[Picture] = []
    if pictures or form == "html":
        from pcsrrr_sim.report.pages.html import html, pictures_in
        from pcsrrr_sim.report.pages.study_page import report_sections

        sections = report_sections(studies, options)
        drawn = pictures_in(sections)
        if form == "html":
            return Document(html("Results of pcsrrr-sim", sections), drawn)
    if form == "csv":
        frames = [tidy(results, options.reference) for results in studies]
        frame = pd.concat(frames, ignore_index=True)
        factors = [name for each in frames for name in each.loc[:, :"method"].columns[:-1]]
        frame = frame[list(dict.fromkeys([*factors, *frame.columns]))]
        return Document(_csv(frame[frame["metric"].isin(options.measures or MEASURES)]), drawn)
    tables = [table for results in studies for table in study_tables(results, options)]
    return Document(_typeset(tables, form), drawn)


def comparison(studies: Sequence[Results], form: str, replicates: int) -> Document:
    from pcsrrr_sim.report.figures.theme import styled
    from pcsrrr_sim.report.pages.html import Part, Section, html
    from pcsrrr_sim.report.paper.scatter import comparison_plots

    wanted = [each for each in studies if each.manifest["config"]["report"]["compare"]]
    if not (pairs := pair_up(wanted, replicates) or pair_up(studies, replicates)):
        raise InputError(
            f"{', '.join(str(each.folder) for each in studies)}: nothing here is in the paper's "
            "tables. That takes its scenarios and method labels, as configs/table1.yaml has."
        )
    with styled():
        drawn = list(comparison_plots(pairs))
    summaries, cells = summary_tables(pairs), cell_tables(pairs)
    if form == "html":
        parts = [Part("Pictures", drawn), Part("Summaries", summaries), Part("Every cell", cells)]
        return Document(html("Comparison with the paper", [Section("Results", parts)]), drawn)
    text = _csv(tidy_pairs(pairs)) if form == "csv" else _typeset(summaries + cells, form)
    return Document(text, drawn)


def _check(options: Options, studies: Sequence[Results]) -> None:
    for name in set(options.measures) - set(MEASURES):
        raise InputError(f"--metric {name}: there is no such metric. {suggest(name, MEASURES)}")
    labels = [label for results in studies for label in results.methods]
    if (name := options.reference or "") and name not in labels:
        raise InputError(f"--reference {name}: no study has this method. {suggest(name, labels)}")


def _typeset(tables: Sequence[Table], form: str) -> str:
    return markdown(tables) if form == "markdown" else latex(tables, form == "latex-document")


def _csv(frame: pd.DataFrame) -> str:
    frame = frame.map(lambda value: guard(value) if isinstance(value, str) else value)
    return str(frame.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
