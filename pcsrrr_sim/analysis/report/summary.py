"""What ``fit`` says of its result, on the screen and on its page."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report import lead, sets
from pcsrrr_sim.analysis.report.lead import baseline
from pcsrrr_sim.analysis.report.names import names_of
from pcsrrr_sim.analysis.stability import THRESHOLD, TWIN
from pcsrrr_sim.common.messages import option, plural
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.models.parameters import PARAMETERS, TUNABLE
from pcsrrr_sim.models.tuned import BY_NAME, Tuned

MOST_NAMED = 10  # predictors in a sentence


def summary_lines(analysis: Analysis) -> list[str]:
    """Return the sentences that sum up a fit: the answer, and then the model."""
    return [*lead.lines(analysis), *model_lines(analysis)]


def model_lines(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the chosen model, its CV error and its convergence."""
    fitted, asked = analysis.estimator, analysis.options
    model = f"{asked.model}, relaxed" if fitted.relax else asked.model
    yield f"Model: {model}, on {', '.join(sizes(analysis))}."
    chosen = ", ".join(f"{name} = {value:.4g}" for name, value in fitted.chosen().items())
    simpler = simpler_model(analysis)
    same = ""
    if simpler:
        same = f" So the model is {simpler.__name__.removesuffix('CV')}, {simpler.description}."
    if groups_had_no_effect(analysis):
        same += " With θ = 0, the groups had no effect."
    yield f"Chosen: {chosen}.{same}"
    error, se = analysis.cv_error
    how, roles = [f"SE {se:.2g}", f"{len(fitted.cv)} folds"], analysis.data.roles
    if roles.time or roles.folds_by:
        how[-1] += f" forward in {roles.time}" if roles.time else f" by {roles.folds_by}"
    elif analysis.findings.procedure.is_series:
        how[-1] += " of consecutive rows"
    if fitted.scale_y:
        how.append("scaled responses")
    rival = f"{analysis.baseline:.4g} for {baseline(analysis)}"
    yield f"CV error: {error:.4g} ({', '.join(how)}), against {rival}."
    verdict = "yes" if fitted.converged_ else "NO"
    yield f"Converged: {verdict} (KKT violation {fitted.kkt_violation_:.1g}, tol {fitted.tol:g})."


def groups_had_no_effect(analysis: Analysis) -> bool:
    """Say whether the model was given groups, but chose no penalty that uses them."""
    chosen = analysis.estimator.chosen()
    has_groups = bool(analysis.groups) and "theta" in chosen
    return has_groups and not chosen["theta"] and not chosen.get("relax_theta")


def simpler_model(analysis: Analysis) -> type[Tuned] | None:
    """Return the simpler method that the chosen values make of this one, if there is any."""
    chosen = analysis.estimator.chosen()
    weights = [name for name in TUNABLE if name in chosen and PARAMETERS[name].domain.type is float]
    in_use = {name for name in weights if chosen[name] != (PARAMETERS[name].neutral or 0.0)}
    if chosen["rank"] < min(analysis.data.x.width, analysis.data.y.width):
        in_use.add("rank")
    able = [kind for kind in BY_NAME.values() if all(hasattr(kind, name) for name in in_use)]
    simplest = min(able, key=lambda kind: len(fields(kind)))
    return None if isinstance(analysis.estimator, simplest) else simplest


def stability_lines(analysis: Analysis) -> Iterator[str]:
    """Yield the verdict of stability selection, if it was run."""
    found = analysis.stability
    if found is None:
        return
    if not found.has_signal:
        yield (
            "Stability: no predictor is stable. None is related to the responses beyond chance, "
            "and then a high frequency in half-samples means nothing."
        )
        return
    count = len(found.stable)
    stable = f"{plural(count, 'predictor')} stable" if count else "no predictor is stable"
    yield (
        f"Stability: {stable}. Stable means among the first {found.cap} to enter, in at least "
        f"{THRESHOLD:.0%} of {found.subsamples} half-samples."
    )
    if found.has_twin.any():
        yield (
            f"Not called stable: {names_of(analysis, np.flatnonzero(found.has_twin), MOST_NAMED)}. "
            f"Each enters as often, but has a correlation of ±{TWIN:g} or more with another "
            "predictor, which may as well be the one that matters."
        )


def fit_warnings(analysis: Analysis) -> Iterator[str]:
    """Yield what the user should beware of in a fit."""
    fitted = analysis.estimator
    if not fitted.converged_:
        yield convergence_message(fitted)
    for part, noun in ((analysis.assessment, "outer folds"), (analysis.stability, "half-samples")):
        if part and part.unconverged:
            fits = plural(part.unconverged, "fit")
            yield f"{fits} to {noun} did not converge. Raise {option('max_iter')}."
    for edge in fitted.edges_:
        name, _, end = edge.rpartition("_")
        if edge != "lam_max":  # the opening says that the model uses no predictor
            yield f"The chosen {name} is the {'lowest' if end == 'min' else 'highest'} of its grid."
    if analysis.assessment and analysis.assessment.ridge_is_ahead:
        yield "Ridge predicts clearly better, so the signal may be spread over many predictors."
    yield from sets.warnings(analysis)


def sizes(analysis: Analysis) -> list[str]:
    """Count the samples, predictors, responses and any covariates, in words."""
    data = analysis.data
    counts = {"sample": len(data.Y), "predictor": data.x.width, "response": data.y.width}
    if data.covariates:
        counts["covariate"] = len(data.covariates)
    return [plural(count, noun) for noun, count in counts.items()]
