"""What ``fit`` prints."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.errors import option_for
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.report.tables.markdown import markdown
from pcsrrr_sim.report.tables.model import BLANK, plain_table, plural

_ADVICE = {
    "lam_max": "No predictor improves on the mean alone.",
    "lam_min": "A lower --lam-min-ratio may do better.",
}


def fit_summary(analysis: Analysis) -> str:
    fitted, request = analysis.estimator, analysis.request
    (n, p), q = analysis.x.values.shape, analysis.y.values.shape[1]
    error, se = analysis.cv_error
    sizes = ", ".join([plural(n, "sample"), plural(p, "predictor"), plural(q, "response")])
    verdict = "yes" if fitted.converged_ else "NO"
    lines = [
        f"- Model: {request.model}{', relaxed' * fitted.relax}, on {sizes}",
        "- Chosen: " + ", ".join(f"{name} = {v:.4g}" for name, v in analysis.chosen.items()),
        f"- CV error: {error:.4g} (SE {se:.2g}, {request.folds} folds); "
        f"the mean alone has {analysis.baseline:.4g}",
        f"- Converged: {verdict} (KKT violation {fitted.kkt_violation_:.1g}, tol {fitted.tol:g})",
    ]
    norms, names = np.linalg.norm(fitted.coef_, axis=0), analysis.x.names("x")
    labels = group_labels(analysis)
    stub = ["Predictor", "Group"][: 1 + bool(analysis.groups)]
    rows = [
        [*(names[j], labels[j])[: len(stub)], f"{norms[j]:.4g}"]
        for j in np.argsort(-norms, kind="stable")[: np.count_nonzero(norms)]
    ]
    caption = f"Selected predictors: {len(rows)} of {p}"
    table = plain_table("selected", caption, stub, ["Norm of coefficients"], rows)
    return "\n".join(lines) + "\n\n" + (markdown([table]) if rows else f"{caption}.\n")


def fit_warnings(analysis: Analysis) -> Iterator[str]:
    if not analysis.estimator.converged_:
        yield convergence_message(analysis.estimator)
    for edge in analysis.estimator.edges_:
        name, _, end = edge.rpartition("_")
        advice = _ADVICE.get(edge, f"A wider {option_for(name)} list may do better.")
        end = {"min": "lowest", "max": "highest"}[end]
        yield f"The chosen {name} is the {end} of its grid. {advice}"


def group_labels(analysis: Analysis) -> list[str]:
    memberships: list[list[str]] = [[] for _ in analysis.x.names("x")]
    for group, columns in analysis.groups.items():
        for j in columns:
            memberships[j].append(group)
    return [", ".join(groups) or BLANK for groups in memberships]
