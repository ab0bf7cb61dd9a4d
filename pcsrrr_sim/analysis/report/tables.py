"""The tables of one fit: to show, and to write as CSV."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from pcsrrr_sim.analysis.findings import NEAR_COPY
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report import sets
from pcsrrr_sim.analysis.report.lead import what_finds_true_ones
from pcsrrr_sim.analysis.report.names import IN_A_SENTENCE, distinct, names_of
from pcsrrr_sim.common.messages import plural, some_of
from pcsrrr_sim.render.table import BLANK, Table, number, plain_table

MAX_COPIES = 3  # that are named beside a predictor
MAX_MEMBERS = 30  # that are named in a group
MAX_FACTORS = 10
RESPONSES_SHOWN, PREDICTORS_SHOWN = 6, 10  # after the summary, so that all fits on a screen

_HEADINGS = {
    "r2": "R²",
    "r2_se": "SE",
    "r2_mean": "R², mean alone",
    "r2_ridge": "R², ridge",
    "r2_covariates": "R², covariates alone",
    "r2_last": "R², last value",
}
_IMPORTANCE = (
    "Importance is the norm of a predictor's coefficients, in standard deviations of each "
    "response per standard deviation of the predictor."
)
_FOR_PREDICTION = (
    "This list is what the model predicts from, and not a list of discoveries: many of them may "
    "be false."
)


def main_tables(analysis: Analysis) -> list[Table]:
    """Return the short tables that follow the summary: of the responses, and of the predictors."""
    lists = chain(
        sets.tables(analysis, PREDICTORS_SHOWN),
        stable_tables(analysis, PREDICTORS_SHOWN),
        selected_tables(analysis, PREDICTORS_SHOWN),
    )
    most_trusted = islice(lists, 1)
    found = [*assessment_tables(analysis, RESPONSES_SHOWN), *most_trusted]
    return [replace(each, notes=[]) for each in found]


def stable_tables(analysis: Analysis, most: int | None = None) -> Iterator[Table]:
    """Yield the table of stable predictors, if there are any."""
    found, importance = analysis.stability, analysis.findings.importance
    if found is None or not len(found.stable):
        return
    order = found.stable[np.argsort(-importance[found.stable], kind="stable")]
    notes = [_IMPORTANCE]
    if not importance[order].all():
        notes.append('"Not in the model" marks one that is stable, but that the fit leaves out.')
    caption = f"Stable predictors: {len(order)} of {len(importance)}"
    yield _predictor_table(analysis, "stable", caption, order[:most].tolist(), notes)


def selected_tables(analysis: Analysis, most: int | None) -> Iterator[Table]:
    """Yield the table of the predictors that the model uses, if they may be named."""
    order = analysis.findings.named.tolist()
    if not order:
        return
    notes = [_FOR_PREDICTION, what_finds_true_ones(analysis), _IMPORTANCE]
    caption = f"Selected predictors: {len(order)} of {len(analysis.predictors)}"
    if most is not None and len(order) > most:
        caption += f", of which these are the {most} most important"
        notes.append("The table of importance has the rest.")
    yield _predictor_table(analysis, "selected", caption, order[:most], notes)


def assessment_tables(analysis: Analysis, most: int | None = None) -> Iterator[Table]:
    """Yield the table of held-out R², if assessed: in full, or at ``most`` so many lines."""
    assessed = analysis.assessment
    if assessed is None:
        return
    table = assessed.table.assign(reason=assessed.reasons)
    shown = [name for name in _HEADINGS if name in table]
    caption = f"Nested cross-validation of the whole procedure, over {assessed.folds} outer folds"
    if most is not None:
        baseline = "r2_covariates" if "r2_covariates" in table else "r2_mean"
        table["response"] = distinct(analysis.responses, IN_A_SENTENCE)
        shown = ["r2", "r2_se", baseline]
        if len(table) > most:
            caption += f": the {most} best of {len(table)} responses"
            table = table.loc[(table["r2"] - table[baseline]).nlargest(most).index]
    rows = [
        [
            row["response"],
            f"{'yes' if row['predicted'] else 'no'}: {row['reason']}",
            *(number(row[k], 3) for k in shown),
            f"{row['rmse']:.3g}" if np.isfinite(row["rmse"]) else BLANK,
        ]
        for _, row in table.iterrows()
    ]
    headings = [*(_HEADINGS[name] for name in shown), "RMSE"]
    notes = [
        "A response is called predicted if its R² is above those of the baselines other than "
        "ridge, and a test shows that this is no chance. The test is at 5% over all responses, so "
        "a modest gain may not pass. RMSE is in the response's own units."
    ]
    yield plain_table("assessment", caption, ["Response", "Predicted"], headings, rows, notes)


def factor_table(analysis: Analysis) -> Table:
    """Return the share of the responses' variance that each factor explains."""
    shares = analysis.findings.explained
    rows = [[k + 1, f"{share:.1%}"] for k, share in enumerate(shares[:MAX_FACTORS])]
    if len(shares) > MAX_FACTORS:
        rows.append([f"{MAX_FACTORS + 1} to {len(shares)}", f"{shares[MAX_FACTORS:].sum():.1%}"])
    scale = "the scaled responses" if analysis.estimator.scale_y else "the unscaled responses"
    left = " that the covariates leave," if analysis.data.covariates else ""
    caption = f"The share of the variance of {scale}{left} that each factor explains"
    notes = ["It is measured on the samples that were fitted, and is higher than on new ones."]
    return plain_table("factors", caption, ["Factor"], ["Variance of Y"], rows, notes)


def group_tables(analysis: Analysis) -> Iterator[Table]:
    """Yield the table of selected predictors by group, if there are groups."""
    ranking = analysis.findings.named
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


def input_table(analysis: Analysis, public: Callable[[str], str]) -> Table:
    """Return the table of what was read."""
    data = analysis.data
    rows: list[list[object]] = [
        ["Predictors", public(data.x.source), data.x.width],
        ["Responses", f"{public(data.y.source)}: {some_of(analysis.responses)}", data.y.width],
        ["Samples", "with ids" if data.x.ids else "with no ids", len(data.Y)],
    ]
    for each in data.covariates:
        levels = f": {some_of(each.levels)}, against the first" if each.levels else ""
        rows.append(["Covariate", each.name + levels, len(each.columns)])
    if data.subjects is not None:
        rows.append(["Subjects", data.roles.folds_by, data.subjects.max() + 1])
    if data.times is not None:
        rows.append(["Times", data.roles.time, data.times.max() + 1])
    if analysis.groups:
        count = len(analysis.groups)
        rows.append(["Groups", some_of(analysis.groups), count])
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
