"""A paragraph on one fit, for the methods section of a paper."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from pcsrrr_sim.analysis.credible.preparing import SHUFFLES
from pcsrrr_sim.analysis.credible.sets import CHAINS, COVERAGE
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.lead import held_out_r2
from pcsrrr_sim.analysis.report.summary import groups_had_no_effect, simpler_model, sizes
from pcsrrr_sim.analysis.stability import THRESHOLD
from pcsrrr_sim.common.messages import listed, plural
from pcsrrr_sim.models.parameters import LABELS
from pcsrrr_sim.version import __version__

REFERENCE = (
    "Goto, K., Yuki, S., Tanioka, K. and Yadohisa, H. (2026). Principal component-guided sparse "
    "reduced-rank regression. arXiv:2601.07202."
)
_RULES = {
    "min": "the lowest error",
    "1se": "the simplest model within one standard error of the lowest error",
    "close": "the simplest model within 0.2% of the lowest error",
}


def paragraph(analysis: Analysis) -> str:
    """Describe the analysis as a paper's methods section would."""
    fitted, asked = analysis.estimator, analysis.options
    points = fitted.cv_results_
    tuned = [name for name in fitted.chosen() if len(np.unique(points.get(name, 0))) > 1]
    chosen = [f"{LABELS.get(k, k)} = {v:.3g}" for k, v in fitted.chosen().items()]
    source = "as in" if asked.model.lower() != "pcsrrr" else "the method of"
    source += " Goto et al. (2026)"
    folds = f"{asked.folds}-fold cross-validation (seed {asked.seed})"
    if analysis.data.times is not None:
        folds = f"predicting each of {len(fitted.cv)} stretches of time from the rows before it"
    sentences = [
        f"We fitted {fitted.description}, {source}, to {listed(sizes(analysis))}, with "
        f"pcsrrr-sim {__version__}.",
        *_preprocessing(analysis),
        f"We chose {listed(LABELS.get(name, name) for name in tuned or ['lam'])} by "
        f"{folds}, taking {_RULES[fitted.rule]}. The model has {listed(chosen)}, and uses "
        f"{plural(len(analysis.findings.ranking), 'predictor')}.",
    ]
    simpler = simpler_model(analysis)
    if simpler:
        sentences.append(f"With these values it is {simpler.description}.")
    if groups_had_no_effect(analysis):
        sentences.append("The groups therefore had no effect.")
    if fitted.relax:
        sentences.append("Those were then refitted without the group lasso penalty.")
    if analysis.assessment:
        sentences.append(
            f"In nested cross-validation over {analysis.assessment.folds} outer folds, "
            f"{held_out_r2(analysis)}."
        )
        if analysis.assessment.outlier is not None:
            sentences.append("That leaves out one sample, which made most of the error.")
    if analysis.sets:
        sentences.append(
            f"A Bayesian sparse regression with a dense background gave "
            f"{plural(len(analysis.sets.sets), 'credible set')} at a probability of {COVERAGE:g}, "
            f"from {CHAINS} Gibbs chains of {analysis.sets.sweeps} sweeps. Each was "
            f"checked against {SHUFFLES} shuffles of the rows."
        )
        if analysis.sets.are_copies_averaged:
            sentences.append("For the sets, near copies were averaged, as they shared their noise.")
    if analysis.stability:
        found = analysis.stability
        sentences.append(
            f"In stability selection (Meinshausen and Bühlmann, 2010), {len(found.stable)} of the "
            f"predictors were stable, that is among the first {found.cap} to enter in at least "
            f"{THRESHOLD:.0%} of {found.subsamples} half-samples."
        )
    if not fitted.converged_:
        sentences.append("Some of the fits did not converge.")
    return " ".join(sentences)


def versions() -> str:
    """List the versions of the packages that made a fit."""
    packages = ("numpy", "scipy", "numba", "scikit-learn")
    return ", ".join([f"pcsrrr-sim {__version__}", *(f"{k} {version(k)}" for k in packages)])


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
    data, roles = analysis.data, analysis.data.roles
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
        how = "by regression on the covariates" if data.covariates else "by their means"
        yield f"Missing predictors ({share:.1%}) were filled {how} in each training fold."
    if roles.weights:
        yield f"Samples were weighted by {roles.weights}."
    if roles.folds_by and not roles.time:
        yield f"Samples with the same {roles.folds_by} stayed together in all resampling."
    if analysis.dependence.copies is not None:
        yield "Rows that were near copies stayed together in all resampling."
    if analysis.dependence.stretches is not None:
        yield "The rows were taken for a series, and folds were consecutive blocks."
