"""The few plain sentences that a fit's report opens with."""

from collections.abc import Iterator

import numpy as np

from pcsrrr_sim.analysis.assessment import BASELINES
from pcsrrr_sim.analysis.checks import MOST_OVERLAP
from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report import sets
from pcsrrr_sim.analysis.report.names import names_of
from pcsrrr_sim.common.messages import option, plural

MOST_NAMED = 5  # predictors, in the opening
UNNAMED = "None is named, since none is related to the responses beyond chance."


def lines(analysis: Analysis) -> list[str]:
    """Say how well the model predicts, and which predictors matter."""
    return [prediction(analysis), *_predictors(analysis)]


def baseline(analysis: Analysis) -> str:
    """Name the model without predictors."""
    return BASELINES["covariates" if analysis.data.covariates else "mean"]


def prediction(analysis: Analysis) -> str:
    """Say how well the model predicts, and against which baseline."""
    rival = baseline(analysis)
    if analysis.assessment is None:
        relations = [_relation(analysis.cv_error[0], analysis.baseline, rival)]
        if analysis.data.times is not None:
            last = _relation(analysis.cv_error[0], analysis.last_value_error, BASELINES["last"])
            relations.insert(0, last)
        return (
            f"The model's CV error is {', and '.join(relations)}. That is optimistic, as it chose "
            f"the model; {option('assess', 5)} gives a fair figure."
        )
    table = analysis.assessment.table
    if "r2_last" in table:
        rival += f" and {BASELINES['last']}"
    verdict = f"no response is shown to be predicted better than by {rival}"
    if table["predicted"].any():
        count = f"{table['predicted'].sum()} of {plural(len(table), 'response')}"
        verdict = f"the model predicts {count} beyond chance, and better than {rival}"
    text = f"On held-out samples, {verdict}. There, {held_out_r2(analysis)}."
    row, data = analysis.assessment.outlier, analysis.data
    if row is not None:
        sample = f"Sample {data.x.ids[row]!r}" if data.x.ids else f"Row {data.x.line(row)}"
        text += f" {sample} alone makes most of the error, and is left out of these figures."
    return text


def _relation(error: float, other: float, name: str) -> str:
    share = error / other - 1 if other else 0.0
    relation = f"{abs(share):.0%} {'below' if share < 0 else 'above'}"
    return f"{relation if round(share, 2) else 'the same as'} that of {name}"


def held_out_r2(analysis: Analysis) -> str:
    """Give the mean R² of an assessed fit, as its gain over the covariates if there are any."""
    assert analysis.assessment
    means = analysis.assessment.table.mean(numeric_only=True)
    others = {"r2_mean": BASELINES["mean"], "r2_last": BASELINES["last"], "r2_ridge": "ridge"}
    text = f"the mean R² is {means['r2']:.2f}"
    if "r2_covariates" in means:
        own, alone = round(means["r2"], 2), round(means["r2_covariates"], 2)
        text = (
            f"the predictors add {own - alone:.2f} to the mean R²: it is {alone:.2f} with the "
            f"covariates alone, and {own:.2f} with both"
        )
        del others["r2_mean"]
    rivals = (f"{means[k]:.2f} for {name}" for k, name in others.items() if k in means)
    return f"{text}, against {' and '.join(rivals)}"


def _predictors(analysis: Analysis) -> Iterator[str]:
    if analysis.sets:
        yield sets.verdict(analysis, MOST_NAMED)
    if analysis.stability:
        stable = analysis.stability.stable
        stable = stable[np.argsort(-analysis.findings.importance[stable], kind="stable")]
        if len(stable):
            verb = "is" if len(stable) == 1 else "are"
            names = names_of(analysis, stable, MOST_NAMED)
            yield f"{plural(len(stable), 'predictor')} {verb} stable across half-samples: {names}."
        else:
            yield "No predictor is stable across half-samples."
    if not analysis.sets and not analysis.stability:
        ranking = analysis.findings.ranking
        if not len(ranking):
            yield "The model uses no predictor."
            return
        uses = f"It uses {len(ranking):,} of {plural(len(analysis.predictors), 'predictor')}"
        if not analysis.findings.has_signal:
            yield f"{uses}. {UNNAMED}"
            return
        yield (
            f"{uses}, led by "
            f"{names_of(analysis, ranking[:MOST_NAMED], MOST_NAMED)}. They were chosen to predict, "
            f"and many may be false. {what_finds_true_ones(analysis)}"
        )


def what_finds_true_ones(analysis: Analysis) -> str:
    """Name the option that gives a list to trust, on these data."""
    if analysis.sets:
        return "Report the credible sets instead."
    none = f"{option('sets', True)} needs independent rows"
    if analysis.data.times is not None or analysis.dependence.overlap > MOST_OVERLAP:
        return f"{none}, so nothing here can say which are true."
    if analysis.data.subjects is not None:
        return f"{none}, but {option('stability', 100)} keeps each subject's together."
    return f"{option('sets', True)} says which predictors matter, with a probability."
