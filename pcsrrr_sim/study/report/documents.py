"""Whole reports and comparisons, in each format."""

import math
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pcsrrr_sim.common.messages import InputError, option, warn
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.common.progress import show_progress
from pcsrrr_sim.render.formats import Form, as_csv
from pcsrrr_sim.render.latex import latex, signed
from pcsrrr_sim.render.plain import markdown
from pcsrrr_sim.study.report.paper.agreement import (
    cell_tables,
    summary_tables,
    tidy_pairs,
    verdict_tables,
)
from pcsrrr_sim.study.report.paper.printed import pair_with_printed, papers_table
from pcsrrr_sim.study.report.tables.results import number_of, study_tables
from pcsrrr_sim.study.report.view import View, views_of
from pcsrrr_sim.study.storage.folder import Results, studies_in

if TYPE_CHECKING:
    from pcsrrr_sim.render.figures.spec import FigureSpec, Picture

# Figures are imported where they are needed: matplotlib takes longer to load than a table to write.

APPENDIX = "Appendix: "


@dataclass(frozen=True)
class Report:
    """A finished report: its file, and the figures to save beside it."""

    content: str | bytes
    pictures: Sequence["Picture"] = ()


def find_studies(folders: Sequence[Path]) -> list[Results]:
    """Read the studies in some folders.

    Within a folder the paper's tables come first, and the variants that were fitted to them last.
    """

    def place(study: Results) -> tuple[bool, float, int]:
        if study.is_fitted_to_paper or papers_table(study) is None:
            return study.is_fitted_to_paper, math.inf, 0
        return False, papers_table(study) or 0, -len(study.frame)

    studies = [study for folder in folders for study in sorted(studies_in(folder), key=place)]
    return list({study.folder.resolve(): study for study in studies}.values())


def folder_tables(results: Results) -> dict[str, str]:
    """Return the tables that a study's folder holds, by the names of their files."""
    view = View(results, ReportOptions())
    return {
        "table.md": markdown(study_tables(view)),
        "table.tex": latex(study_tables(view, for_latex=True)),
    }


def report(
    studies: Sequence[Results],
    form: Form,
    options: ReportOptions,
    pictures: bool = False,
    beside: Sequence[Results] = (),
) -> Report:
    """Report studies in one format, with their figures for a page or if ``pictures``."""
    is_figure = form.name in ("pdf", "png")
    if is_figure and not options.figure:
        options = replace(options, figure=["error"])
    views = views_of(_with_appendix(_named_apart(studies)), options, beside)
    drawn: list[Picture] = []
    _warn_of_idle_options(form, options, pictures or is_figure)
    if pictures or is_figure or form.name == "html":
        from pcsrrr_sim.render.figures.spec import stacked
        from pcsrrr_sim.render.page import html, specs_in
        from pcsrrr_sim.study.report.page import OVERVIEW, report_sections

        sections = report_sections(views)
        if is_figure:  # an overview holds what the studies' own figures of its kind do
            overviews = specs_in([each for each in sections if each.title == OVERVIEW])
            return Report(getattr(stacked(overviews or specs_in(sections)).render(), form.name))
        drawn = draw(specs_in(sections))
        if form.name == "html":
            return Report(html("Results of pcsrrr-sim", sections, drawn), drawn)
    return Report(tables_of(views, form), drawn)


def _warn_of_idle_options(form: Form, options: ReportOptions, pictures: bool) -> None:
    """Say which options have no effect in this format."""
    defaults, needs = ReportOptions(), dict[str, str]()
    if not pictures and form.name != "html":
        needs |= dict.fromkeys(["against", "figure_width"], "applies to figures, and none is drawn")
        if not form.name.startswith("latex"):
            needs["tex"] = "applies to LaTeX and to figures"
    if not form.name.startswith("latex"):
        needs |= dict.fromkeys(["label", "float", "text_width"], "applies to LaTeX")
    if form.name in ("csv", "html", "pdf", "png") or not options.float:
        needs["caption"] = "applies to a table in Markdown, or in a LaTeX float"
    if form.name == "csv" and not pictures:
        needs |= dict.fromkeys(["digits", "rows", "columns"], "does not apply to CSV")
    for name, cause in needs.items():
        if getattr(options, name) not in ([], getattr(defaults, name)):
            warn(f"{option(name)}: {cause}.")


def tables_of(views: Sequence[View], form: Form) -> str:
    """Return the studies' tables, in any format but that of a whole page."""
    options = views[0].options
    if options.format == "number":  # with a comment sign, \input adds no space after it
        return f"{signed(number_of(views))}%\n" if form.name == "latex" else f"{number_of(views)}\n"
    if form.name == "csv":
        measures = options.metric
        frames = [view.tidy() for view in views]
        for each, view in zip(frames, views, strict=True):
            if view.notes:
                each["note"] = " ".join(view.notes)
        frame = pd.concat(frames, ignore_index=True)
        factors = [name for each in frames for name in each.loc[:, :"method"].columns[:-1]]
        frame = frame[list(dict.fromkeys([*factors, *frame.columns]))]
        return as_csv(frame[frame["metric"].isin(measures)] if measures else frame)
    tables = [t for view in views for t in study_tables(view, form.name.startswith("latex"))]
    if options.caption and len(tables) == 1:
        tables = [replace(tables[0], caption=options.caption, is_users_caption=True)]
    elif options.caption:  # their own captions tell them apart
        lead = options.caption.removesuffix(".")
        tables = [replace(t, caption=f"{lead}. {t.caption}", is_users_caption=True) for t in tables]
    return form.typeset([replace(table, label=options.label or "") for table in tables])


def comparison(studies: Sequence[Results], form: Form, replicates: int) -> Report:
    """Set studies beside the paper's printed figures, as tables and plots."""
    from pcsrrr_sim.render.figures.spec import stacked
    from pcsrrr_sim.render.page import Chapter, Part, html
    from pcsrrr_sim.study.report.paper.scatter import comparison_plots

    wanted = [each for each in studies if each.manifest["config"]["report"]["compare"]]
    pairs = pair_with_printed(wanted, replicates) or pair_with_printed(studies, replicates)
    if not pairs:
        raise InputError(
            f"{', '.join(str(each.folder) for each in studies)}: nothing here is in the paper's "
            "tables. That takes its scenarios and method labels, as configs/table1.yaml has."
        )
    specs = list(comparison_plots(pairs))
    if form.name in ("pdf", "png"):
        return Report(getattr(stacked(specs).render(), form.name))
    drawn = draw(specs)
    fitted, plain = [p for p in pairs if p.is_fitted], [p for p in pairs if not p.is_fitted]
    cells, summaries = cell_tables(plain), summary_tables(plain)
    verdicts, appendix = verdict_tables(plain), [*summary_tables(fitted), *cell_tables(fitted)]
    if form.name == "html":
        count = len({pair.comparison for pair in plain})  # of plots
        parts = [
            Part("Verdict", verdicts),
            Part("Summaries", summaries),
            Part("Figures", specs[:count]),
        ]
        chapters = [
            Chapter("Results", [*parts, Part("Every cell", cells)]),
            Chapter(
                f"{APPENDIX}settings fitted to the paper",
                [Part("Figures", specs[count:]), Part("Tables", appendix)],
            ),
        ]
        chapters = [each for each, some in zip(chapters, (plain, fitted), strict=True) if some]
        return Report(html("Comparison with the paper", chapters, drawn), drawn)
    if form.name == "csv":
        return Report(as_csv(tidy_pairs(pairs)), drawn)
    if plain:
        appendix = [replace(each, caption=APPENDIX + each.caption) for each in appendix]
    return Report(form.typeset([*verdicts, *summaries, *cells, *appendix]), drawn)


def draw(specs: Sequence["FigureSpec"]) -> list["Picture"]:
    """Draw figures, showing the progress."""
    from pcsrrr_sim.render.figures.spec import render

    drawn: dict[int, Picture] = {}
    with show_progress("Drawing", "figures") as progress:
        progress(0, len(specs))
        for position, picture in render(specs):
            drawn[position] = picture
            progress(len(drawn), len(specs))
    return [drawn[position] for position in range(len(specs))]


def _with_appendix(studies: Sequence[Results]) -> Sequence[Results]:
    """Title a study that was fitted to the paper's figures as an appendix, if there are others."""
    if all(each.is_fitted_to_paper for each in studies):
        return studies
    titled = []
    for each in studies:
        manifest = deepcopy(each.manifest)
        if each.is_fitted_to_paper:
            manifest["config"]["report"]["title"] = APPENDIX + each.title
        titled.append(replace(each, manifest=manifest))
    return titled


def _named_apart(studies: Sequence[Results]) -> list[Results]:
    """Number studies that share a name, so that their figures do not replace each other."""
    seen, named = Counter[str](), []
    for each in studies:
        seen[each.name] += 1
        name = f"{each.name} ({seen[each.name]})" if seen[each.name] > 1 else each.name
        named.append(replace(each, manifest=each.manifest | {"name": name}))
    return named
