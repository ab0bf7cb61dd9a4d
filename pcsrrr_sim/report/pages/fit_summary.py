"""What ``fit`` says of its result, on the screen and on its page."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.stability import THRESHOLD, cap_for_one_false
from pcsrrr_sim.errors import option_for, plural
from pcsrrr_sim.models.base import convergence_message
from pcsrrr_sim.report.pages.description import MODELS, listed
from pcsrrr_sim.version import __version__

_RULES = {
    "min": "the lowest error",
    "1se": "the simplest model within one standard error of the lowest error",
    "close": "the simplest model within 0.2% of the lowest error",
}
_SYMBOLS = {"lam": "λ", "theta": "θ", "alpha": "α"}


def summary_lines(analysis: Analysis) -> list[str]:
    return [*model_lines(analysis), *assessment_lines(analysis), *stability_lines(analysis)]


def model_lines(analysis: Analysis) -> Iterator[str]:
    fitted, request = analysis.estimator, analysis.request
    model = f"{request.model}, relaxed" if fitted.relax else request.model
    yield f"Model: {model}, on {', '.join(_sizes(analysis))}."
    chosen = ", ".join(f"{name} = {value:.4g}" for name, value in fitted.chosen().items())
    yield f"Chosen: {chosen}."
    rank = int(analysis.within_one_se["rank"].min())
    if rank < fitted.rank_:
        yield (
            f"Rank: the data do not settle it. Rank {rank} is the lowest within one standard "
            f"error of the best; --rank {rank} fits it."
        )
    error, se = analysis.cv_error
    how = [f"SE {se:.2g}", f"{request.folds} folds"]
    if request.roles.folds_by:
        how[-1] += f" by {request.roles.folds_by}"
    if fitted.scale_y:
        how.append("scaled responses")
    fair = "." if analysis.assessment else "; --assess 5 gives a fair one."
    yield (
        f"CV error: {error:.4g} ({', '.join(how)}); the mean alone has {analysis.baseline:.4g}. "
        f"It chose the model, so it is optimistic{fair}"
    )
    verdict = "yes" if fitted.converged_ else "NO"
    yield f"Converged: {verdict} (KKT violation {fitted.kkt_violation_:.1g}, tol {fitted.tol:g})."


def assessment_lines(analysis: Analysis) -> Iterator[str]:
    if analysis.assessment is None:
        return
    table = analysis.assessment.table
    rival = "the covariates alone" if analysis.data.covariates else "the mean alone"
    verdict = f"nothing is predicted: no response is clearly better than with {rival}"
    if table["predicted"].any():
        count = f"{table['predicted'].sum()} of {plural(len(table), 'response')}"
        verdict = f"{count} predicted clearly better than by {rival}"
    averages = f"Mean R² {table['r2'].mean():.3f}, and {table['r2_ridge'].mean():.3f} for ridge"
    yield f"Assessment: {verdict}. {averages}."


def stability_lines(analysis: Analysis) -> Iterator[str]:
    found = analysis.stability
    if found is None:
        return
    count = len(found.stable)
    stable = f"{plural(count, 'predictor')} stable" if count else "no predictor is stable"
    yield (
        f"Stability: {stable}. Stable means among the first {found.cap} to enter, in at least "
        f"{THRESHOLD:.0%} of {found.subsamples} half-samples."
    )
    bound = "Meinshausen and Bühlmann's bound on the expected number of false ones"
    bound += f" is {found.bound:.2g}"
    least = cap_for_one_false(len(found.frequency))
    if count and found.bound >= count:
        bound += ", which guarantees nothing here"
    bound += ". It assumes that the inactive predictors are exchangeable"
    if found.cap_is_from_data and found.cap > least:
        bound += ", and a cap that is fixed in advance. This cap came from the data, so the bound"
        bound += f" is only a guide; --stability-cap {least} gives a bound of at most 1"
    yield f"{bound}."


def fit_warnings(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.estimator
    if not fitted.converged_:
        yield convergence_message(fitted)
    for part, noun in ((analysis.assessment, "outer folds"), (analysis.stability, "half-samples")):
        if part and part.unconverged:
            yield f"The fits to {part.unconverged} {noun} did not converge. Raise --max-iter."
    for edge in fitted.edges_:
        name, _, end = edge.rpartition("_")
        advice = f"A wider {option_for(name)} list may do better."
        if edge == "lam_min":
            advice = "A lower --lam-min-ratio may do better."
        elif edge == "lam_max":
            advice = "No predictor clearly improves on a model without any."
        which = "lowest" if end == "min" else "highest"
        yield f"The chosen {name} is the {which} of its grid. {advice}"
    if analysis.assessment and analysis.assessment.ridge_is_ahead:
        yield f"Ridge predicts clearly better than this model. {_advice_against_ridge(analysis)}"


def methods_paragraph(analysis: Analysis) -> str:
    """Describe the analysis as a paper's methods section would."""
    fitted, request = analysis.estimator, analysis.request
    points = fitted.cv_results_
    tuned = [name for name in fitted.chosen() if len(np.unique(points.get(name, 0))) > 1]
    chosen = [f"{_SYMBOLS.get(k, k)} = {v:.3g}" for k, v in fitted.chosen().items()]
    sentences = [
        f"We fitted {MODELS[request.model.lower()]} to {listed(_sizes(analysis))}, with "
        f"pcsrrr-sim {__version__}.",
        *_preprocessing(analysis),
        f"We chose {listed(_SYMBOLS.get(name, name) for name in tuned or ['lam'])} by "
        f"{request.folds}-fold cross-validation (seed {request.seed}), taking "
        f"{_RULES[fitted.rule]}. The model has {listed(chosen)}, and uses "
        f"{plural(len(analysis.findings.ranking), 'predictor')}.",
    ]
    if fitted.relax:
        sentences.append("Those were then refitted without the group lasso penalty.")
    if analysis.assessment:
        sentences.append(
            f"In nested cross-validation over {analysis.assessment.folds} outer folds, the mean R² "
            f"of the responses was {analysis.assessment.table['r2'].mean():.2f}."
        )
    if analysis.stability:
        found = analysis.stability
        sentences.append(
            f"In stability selection (Meinshausen and Bühlmann, 2010), {len(found.stable)} of the "
            f"predictors were among the first {found.cap} to enter in at least {THRESHOLD:.0%} of "
            f"{found.subsamples} half-samples."
        )
    if not fitted.converged_:
        sentences.append("Some of the fits did not converge.")
    return " ".join(sentences)


def versions() -> str:
    packages = ("numpy", "scipy", "numba", "scikit-learn")
    return ", ".join([f"pcsrrr-sim {__version__}", *(f"{k} {version(k)}" for k in packages)])


def _sizes(analysis: Analysis) -> list[str]:
    data = analysis.data
    counts = {"sample": len(data.Y), "predictor": data.x.width, "response": data.y.width}
    if data.covariates:
        counts["covariate"] = len(data.covariates)
    return [plural(count, noun) for noun, count in counts.items()]


def scaling(analysis: Analysis) -> str:
    """Say what was scaled."""
    fitted = analysis.estimator
    flags = {"predictors": fitted.standardize, "responses": fitted.scale_y}
    scaled = listed(name for name in flags if flags[name])
    unscaled = listed(name for name in flags if not flags[name])
    parts = []
    if scaled:
        parts.append(f"the {scaled} were scaled to unit variance within each training fold")
    if unscaled:
        parts.append(f"the {unscaled} were centred but not scaled")
    return f"{', and '.join(parts).capitalize()}."


def _preprocessing(analysis: Analysis) -> Iterator[str]:
    data, roles = analysis.data, analysis.request.roles
    yield scaling(analysis)
    if analysis.groups and hasattr(analysis.estimator, "groups"):
        yield f"The predictors formed {plural(len(analysis.groups), 'group')}."
    if data.covariates:
        yield f"We adjusted for {listed(each.name for each in data.covariates)}, with no penalty."
    if roles.drop_incomplete:
        yield "Samples that lacked a value were left out."
    if np.isnan(data.Y).any():
        share = np.isnan(data.Y).mean()
        yield f"Of the responses, {share:.1%} were missing, and the loss was taken over the rest."
    if np.isnan(data.x.values).any():
        share = np.isnan(data.x.values).mean()
        yield f"Missing predictors ({share:.1%}) were filled by their means in each training fold."
    if roles.weights:
        yield f"Samples were weighted by {roles.weights}."
    if roles.folds_by:
        yield f"Samples with the same {roles.folds_by} stayed together in all resampling."


def _advice_against_ridge(analysis: Analysis) -> str:
    fitted = analysis.estimator
    lacking = [name for name in ("standardize", "scale_y") if not getattr(fitted, name)]
    if analysis.data.y.width == 1 and "scale_y" in lacking:
        lacking.remove("scale_y")
    if lacking:
        options = " ".join(map(option_for, lacking))
        return f"Columns of large variance may dominate the fit: try {options}."
    if analysis.request.model.lower() not in ("melastic", "errr"):
        return "The signal may be spread over many predictors: try --model melastic."
    return "The signal may be spread over all predictors: try --alpha 0, which is ridge."


def names_of(analysis: Analysis, predictors: "np.ndarray", most: int) -> str:
    """List some predictors, with no quotation marks."""
    names = [analysis.predictors[j] for j in predictors[:most]]
    rest = f" and {len(predictors) - most} more" if len(predictors) > most else ""
    return ", ".join(names) + rest
