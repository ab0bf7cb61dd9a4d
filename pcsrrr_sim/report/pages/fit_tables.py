"""The tables of one fit: to show, and to write as CSV."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.findings import NEAR_COPY
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.saved import factor_names, labelled_csv
from pcsrrr_sim.errors import plural, some_of
from pcsrrr_sim.report.pages.fit_summary import names_of
from pcsrrr_sim.report.precision import BLANK, number
from pcsrrr_sim.report.tables.csv import as_csv
from pcsrrr_sim.report.tables.model import Table, plain_table

MAX_COPIES = 3  # that are named beside a predictor
MAX_MEMBERS = 30  # that are named in a group
MAX_FACTORS = 10

_HEADINGS = {
    "r2": "R²",
    "r2_se": "SE",
    "r2_mean": "R², mean alone",
    "r2_ridge": "R², ridge",
    "r2_covariates": "R², covariates alone",
}
_IMPORTANCE = (
    "Importance is the norm of a predictor's coefficients, in standard deviations of each "
    "response per standard deviation of the predictor."
)
_FOR_PREDICTION = (
    "This list is what the model predicts from, and not a list of discoveries. With a signal "
    "planted in real predictors, {share} of such a list was false."
)


def csv_files(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Yield each file's name and content."""
    findings, x = analysis.findings, analysis.data.x
    factors = factor_names(findings.scores.shape[1])
    samples = x.ids or [str(row + 1) for row in analysis.data.kept]
    yield "scores.csv", labelled_csv(findings.scores, factors, "sample", samples)
    yield "loadings.csv", labelled_csv(findings.loadings, factors, "response", analysis.responses)
    table = pd.DataFrame({"predictor": analysis.predictors, "importance": findings.importance})
    table[factors] = findings.weights + 0.0
    yield "importance.csv", as_csv(table.sort_values("importance", ascending=False, kind="stable"))
    if analysis.assessment:
        yield "assessment.csv", as_csv(analysis.assessment.table)
    if analysis.stability:
        table = table[["predictor"]].assign(frequency=analysis.stability.frequency)
        table["stable"] = table.index.isin(analysis.stability.stable)
        table["selected"] = findings.importance > 0
        yield "stability.csv", as_csv(table)


def stable_tables(analysis: Analysis) -> Iterator[Table]:
    found, importance = analysis.stability, analysis.findings.importance
    if found is None or not len(found.stable):
        return
    order = found.stable[np.argsort(-importance[found.stable], kind="stable")]
    notes = ["These are the ones to report.", _IMPORTANCE]
    if not importance[order].all():
        notes.append('"Not in the model" marks one that is stable, but that the fit leaves out.')
    caption = f"Stable predictors: {len(order)} of {len(importance)}"
    yield _predictor_table(analysis, "stable", caption, order.tolist(), notes)


def selected_tables(analysis: Analysis, most: int | None) -> Iterator[Table]:
    order = analysis.findings.ranking.tolist()
    if not order:
        notes = ["The model predicts from no predictor."]
        yield plain_table("selected", "Selected predictors: none", ["Predictor"], [], [], notes)
        return
    share = "about a third" if analysis.estimator.relax else "about three quarters"
    notes = [_FOR_PREDICTION.format(share=share)]
    if analysis.stability is None:
        notes.append("--stability 100 gives a list that can be trusted.")
    notes.append(_IMPORTANCE)
    if most is not None and len(order) > most:
        notes.append(f"These are the {most} most important. importance.csv has them all.")
    caption = f"Selected predictors: {len(order)} of {len(analysis.predictors)}"
    yield _predictor_table(analysis, "selected", caption, order[:most], notes)


def assessment_tables(analysis: Analysis) -> Iterator[Table]:
    assessed = analysis.assessment
    if assessed is None:
        return
    shown = [name for name in _HEADINGS if name in assessed.table]
    rows = [
        [row["response"], *(number(row[k], 3) for k in shown), "yes" if row["predicted"] else "no"]
        for _, row in assessed.table.iterrows()
    ]
    caption = f"Nested cross-validation of the whole procedure, over {assessed.folds} outer folds"
    headings = [*(_HEADINGS[name] for name in shown), "Predicted"]
    yield plain_table("assessment", caption, ["Response"], headings, rows)


def factor_table(analysis: Analysis) -> Table:
    shares = analysis.findings.explained
    rows = [[k + 1, f"{share:.1%}"] for k, share in enumerate(shares[:MAX_FACTORS])]
    if len(shares) > MAX_FACTORS:
        rows.append([f"{MAX_FACTORS + 1} to {len(shares)}", f"{shares[MAX_FACTORS:].sum():.1%}"])
    scale = "the scaled responses" if analysis.estimator.scale_y else "the unscaled responses"
    caption = f"The share of the total variance of {scale} that each factor explains"
    notes = ["It is measured on the samples that were fitted, and is higher than on new ones."]
    return plain_table("factors", caption, ["Factor"], ["Variance of Y"], rows, notes)


def group_tables(analysis: Analysis) -> Iterator[Table]:
    ranking = analysis.findings.ranking
    found = {name: ranking[np.isin(ranking, each)] for name, each in analysis.groups.items()}
    rows = [
        [name, names_of(analysis, some, MAX_MEMBERS), len(some), len(analysis.groups[name])]
        for name, some in sorted(found.items(), key=lambda each: -len(each[1]))
        if len(some)
    ]
    if rows:
        caption = (
            f"Selected predictors by group: {len(rows)} of {plural(len(found), 'group')} have any"
        )
        notes = ["A large group has some by chance alone."]
        stub = ["Group", "Predictors"]
        yield plain_table("groups", caption, stub, ["Selected", "Size"], rows, notes)


def input_table(analysis: Analysis) -> Table:
    data, request = analysis.data, analysis.request
    rows: list[list[object]] = [
        ["Predictors", f"{data.x.source}: {some_of(analysis.predictors)}", data.x.width],
        ["Responses", f"{data.y.source}: {some_of(analysis.responses)}", data.y.width],
        ["Samples", some_of(data.x.ids) if data.x.ids else "with no ids", len(data.Y)],
    ]
    for each in data.covariates:
        levels = f": {some_of(each.levels)}, against the first" if each.levels else ""
        rows.append(["Covariate", each.name + levels, len(each.columns)])
    if data.subjects is not None:
        rows.append(["Subjects", request.roles.folds_by, data.subjects.max() + 1])
    if analysis.groups:
        count = len(analysis.groups)
        rows.append(["Groups", f"{request.groups}: {some_of(analysis.groups)}", count])
    return plain_table("inputs", "", ["", "From"], ["Count"], rows)


def _predictor_table(
    analysis: Analysis, name: str, caption: str, shown: Sequence[int], notes: list[str]
) -> Table:
    importance = analysis.findings.importance
    labels = {"Predictor": [analysis.predictors[j] for j in shown]}
    if analysis.groups:
        groups = _group_labels(analysis)
        labels["Group"] = [groups[j] for j in shown]
    copies = [analysis.findings.near_copies(j) for j in shown]
    if any(map(len, copies)):
        labels["Near copies"] = [names_of(analysis, each, MAX_COPIES) or BLANK for each in copies]
        notes = [
            *notes,
            f"A near copy has a correlation of at least ±{NEAR_COPY:g} with the predictor. "
            "The data cannot tell which of them matters.",
        ]
    figures = {
        "Importance": [
            f"{importance[j]:.3g}" if importance[j] else "not in the model" for j in shown
        ]
    }
    if analysis.stability:
        figures["Stability"] = [f"{analysis.stability.frequency[j]:.0%}" for j in shown]
    rows = list(zip(*labels.values(), *figures.values(), strict=True))
    return plain_table(name, caption, list(labels), list(figures), rows, notes)


def _group_labels(analysis: Analysis) -> list[str]:
    memberships: list[list[str]] = [[] for _ in analysis.predictors]
    for group, columns in analysis.groups.items():
        for j in columns:
            memberships[j].append(group)
    return [", ".join(groups) or BLANK for groups in memberships]
