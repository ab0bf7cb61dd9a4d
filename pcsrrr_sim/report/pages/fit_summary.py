"""What ``fit`` says of its result, on the screen and on its page."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.stability import THRESHOLD
from pcsrrr_sim.errors import option_for, some_of
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.report.precision import BLANK, number
from pcsrrr_sim.report.tables.model import Table, plain_table, plural

_ADVICE = {
    "lam_max": "No predictor improves on the mean alone.",
    "lam_min": "A lower --lam-min-ratio may do better.",
}
_HEADINGS = {
    "r2": "R²",
    "r2_se": "SE",
    "r2_mean": "R², mean alone",
    "r2_ridge": "R², ridge",
    "r2_covariates": "R², covariates alone",
}


def model_lines(analysis: Analysis) -> Iterator[str]:
    fitted, request, data = analysis.estimator, analysis.request, analysis.data
    counts = {
        "sample": len(data.Y),
        "predictor": len(analysis.predictors),
        "response": len(analysis.responses),
    }
    counts |= {"covariate": len(data.covariates)} if data.covariates else {}
    sizes = ", ".join(plural(count, noun) for noun, count in counts.items())
    (error, se), rank = analysis.cv_error, analysis.lowest_good_rank
    folds = f"{request.folds} folds" + f" by {request.roles.folds_by}" * (data.subjects is not None)
    yield f"Model: {request.model}{', relaxed' * fitted.relax}, on {sizes}"
    yield "Chosen: " + ", ".join(f"{name} = {value:.4g}" for name, value in fitted.chosen().items())
    if rank < fitted.rank_:
        yield (
            f"Rank: the CV error is flat over ranks. Rank {rank} is the lowest within one standard "
            f"error of the best; --rank {rank} fits it"
        )
    yield (
        f"CV error: {error:.4g} (SE {se:.2g}, {folds}{', scaled responses' * fitted.scale_y}); the "
        f"mean alone has {analysis.baseline:.4g}. It chose the model, so it is optimistic"
        + "; --assess 5 gives a fair one"
        * (not analysis.assessment)
    )
    verdict = "yes" if fitted.converged_ else "NO"
    yield f"Converged: {verdict} (KKT violation {fitted.kkt_violation_:.1g}, tol {fitted.tol:g})"


def assessment_lines(analysis: Analysis) -> Iterator[str]:
    if assessed := analysis.assessment:
        table = assessed.table
        found = table["response"][table["predicted"]].tolist()
        rival = "the covariates alone" if analysis.data.covariates else "the mean alone"
        verdict = f"nothing is predicted: no response is clearly better than with {rival}"
        if found:
            count = f"{len(found)} of {plural(len(table), 'response')}"
            verdict = f"{count} predicted clearly better than by {rival}"
        averages = f"Mean R² {table['r2'].mean():.3f}, and {table['r2_ridge'].mean():.3f} for ridge"
        yield f"Assessment: {verdict}. {averages}"


def stability_lines(analysis: Analysis) -> Iterator[str]:
    if found := analysis.stability:
        order = found.stable[np.argsort(-found.frequency[found.stable], kind="stable")]
        names = some_of((analysis.predictors[j] for j in order), 10)
        stable = f"{len(order)} stable ({names})" if names else "no predictor is stable"
        yield (
            f"Stability: {stable}. "
            f"Stable means among the first {found.cap} to enter in at least {THRESHOLD:.0%} of "
            f"{found.subsamples} half-samples. The bound on the expected number of false "
            f"selections is {found.bound:.2g}"
        )


def assessment_tables(analysis: Analysis) -> Iterator[Table]:
    if assessed := analysis.assessment:
        shown = [name for name in _HEADINGS if name in assessed.table]
        rows = [
            [
                row["response"],
                *(number(row[name], 3) for name in shown),
                "yes" if row["predicted"] else "no",
            ]
            for _, row in assessed.table.iterrows()
        ]
        caption = (
            f"Nested cross-validation of the whole procedure, over {assessed.folds} outer folds"
        )
        headings = [*(_HEADINGS[name] for name in shown), "Predicted"]
        yield plain_table("assessment", caption, ["Response"], headings, rows)


def selected_table(analysis: Analysis, most: int | None = None) -> Table:
    norms, labels = np.linalg.norm(analysis.coefs, axis=1), _group_labels(analysis)
    order = np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)].tolist()
    shown = order[:most]
    stub, found = ["Predictor", "Group"][: 1 + bool(analysis.groups)], analysis.stability
    rows = [
        [*(analysis.predictors[j], labels[j])[: len(stub)], f"{norms[j]:.4g}"]
        + ([f"{found.frequency[j]:.0%}"] if found else [])
        for j in shown
    ]
    caption = f"Selected predictors: {len(order)} of {len(norms)}"
    notes = [f"These are the {most} largest. coefficients.csv has them all."] * (
        len(shown) < len(order)
    )
    headings = ["Norm of coefficients", *["Stability"] * bool(found)]
    return plain_table("selected", caption, stub, headings, rows, notes)


def group_tables(analysis: Analysis) -> Iterator[Table]:
    chosen, names = np.linalg.norm(analysis.coefs, axis=1) > 0, analysis.predictors
    found = {group: [j for j in columns if chosen[j]] for group, columns in analysis.groups.items()}
    rows = [
        [
            group,
            ", ".join(names[j] for j in some[:30]) + ", …" * (len(some) > 30),
            len(some),
            len(analysis.groups[group]),
        ]
        for group, some in sorted(found.items(), key=lambda each: -len(each[1]))
        if some
    ]
    if rows:
        caption = (
            f"Selected predictors by group: {len(rows)} of {plural(len(found), 'group')} have any"
        )
        yield plain_table("groups", caption, ["Group", "Predictors"], ["Selected", "Size"], rows)


def fit_warnings(analysis: Analysis) -> Iterator[str]:
    if not analysis.estimator.converged_:
        yield convergence_message(analysis.estimator)
    for part, noun in ((analysis.assessment, "outer folds"), (analysis.stability, "half-samples")):
        if part and part.unconverged:
            yield f"The fits to {part.unconverged} {noun} did not converge. Raise --max-iter."
    for edge in analysis.estimator.edges_:
        name, _, end = edge.rpartition("_")
        advice = _ADVICE.get(edge, f"A wider {option_for(name)} list may do better.")
        end = {"min": "lowest", "max": "highest"}[end]
        yield f"The chosen {name} is the {end} of its grid. {advice}"


def _group_labels(analysis: Analysis) -> list[str]:
    memberships: list[list[str]] = [[] for _ in analysis.predictors]
    for group, columns in analysis.groups.items():
        for j in columns:
            memberships[j].append(group)
    return [", ".join(groups) or BLANK for groups in memberships]
