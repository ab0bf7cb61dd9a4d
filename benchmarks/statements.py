"""How often is each thing that ``fit`` concludes wrong? Statements, crossed with conditions."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pcsrrr_sim as pc
from benchmarks.common import save, save_again
from benchmarks.conditions import CONDITIONS, MANY, MANY_WITH_NUISANCES, NEEDS, Case, draw
from benchmarks.real_data import real_sets
from pcsrrr_sim.analysis.api import FitResult
from pcsrrr_sim.analysis.fit import Analysis

SEED = int(os.environ.get("SEED", "2"))  # every constant was chosen with 1
WITHOUT_SIGNAL, WITH_SIGNAL = 200, 50  # data sets; the first tell 5% from 10%
FURTHER = 1000  # data sets of noise, which tell whether a high rate among few was chance
# These conditions take several times as long, and get a half or a quarter as many.
FEWER = {"spectra": 2, "gaps": 2} | dict.fromkeys([*MANY, MANY_WITH_NUISANCES], 4)
PARTS = os.environ.get("PARTS", "assess;stability;sets").split(";")  # the others' rows are kept
HALF_SAMPLES, LEVEL = 50, 0.9

Tally = dict[str, tuple[Any, Any]]  # for each statement: how often it held, and out of how many


def main() -> None:
    """Save after each condition, so that CONDITIONS="skewed;gaps" can measure a few again."""
    at_hand = {data.name for data in real_sets(set(NEEDS.values()))}
    for condition in os.environ.get("CONDITIONS", ";".join(CONDITIONS)).split(";"):
        if condition not in NEEDS or NEEDS[condition] in at_hand:
            table = pd.concat([_measure(condition, False), _measure(condition, True)])
            save_again("statements", table, ["condition", "signal"])


def named_on_noise() -> None:
    """Count the plain fits that name a predictor, on more data sets than ``main`` has time for."""
    condition = "50 responses, 50 rows"
    first = WITHOUT_SIGNAL // FEWER[condition]  # the first data set that main leaves out
    if list(real_sets([NEEDS[condition]])):
        calls = (delayed(_names_any)(condition, first + k) for k in range(FURTHER))
        save("named", rates(Parallel(-1)(calls)).reset_index().assign(condition=condition))


def _names_any(condition: str, number: int) -> Tally:
    case = _case(condition, False, number, SEED)
    with warnings.catch_warnings(action="ignore"):
        result = pc.fit(case.table, **case.options, responses="y*", seed=number, jobs=1)
    return {"named": (len(result.record.analysis.findings.named) > 0, 1)}


def _case(condition: str, has_signal: bool, number: int, seed: int) -> Case:
    position = list(CONDITIONS).index(condition)
    return draw(condition, has_signal, np.random.default_rng([seed, position, has_signal, number]))


def _measure(condition: str, has_signal: bool) -> pd.DataFrame:
    count = (WITH_SIGNAL if has_signal else WITHOUT_SIGNAL) // FEWER.get(condition, 1)
    found = rates(Parallel(-1)(delayed(examine)(condition, has_signal, k) for k in range(count)))
    return found.reset_index().assign(condition=condition, signal=has_signal, data_sets=count)


def rates(tallies: Iterable[Tally]) -> pd.DataFrame:
    """Pool over the data sets. The standard error is that of a ratio of two sums over them."""
    found = {}
    tallies = list(tallies)
    for name in dict.fromkeys(name for each in tallies for name in each):
        hits, totals = np.array([each.get(name, (0, 0)) for each in tallies], float).T
        if totals.sum():
            rate = hits.sum() / totals.sum()
            se = np.sqrt(np.sum(np.square(hits - rate * totals))) / totals.sum()
            found[name] = {"rate": rate, "se": se, "out_of": totals.sum()}
    return pd.DataFrame(found).T.rename_axis("statement")


def examine(condition: str, has_signal: bool, number: int, seed: int = SEED) -> Tally:
    """Fit one data set as a user would, with every option that it allows."""
    case = _case(condition, has_signal, number, seed)
    options: dict[str, Any] = {**case.options, "responses": "y*", "seed": number, "jobs": 1}
    asked: dict[str, Any] = {"assess": 5, "stability": HALF_SAMPLES, "sets": True}
    result = None
    while result is None and asked:  # what is refused is given up, and the rest is tried again
        try:
            with warnings.catch_warnings(action="ignore"):
                result = pc.fit(case.table, **options | {k: asked[k] for k in asked if k in PARTS})
        except pc.InputError:
            asked.popitem()
    tally: Tally = {f"{k}: refused": (k not in asked, 1) for k in PARTS if k != "assess"}
    tally["refused"] = (result is None, 1)
    if result is None:
        return tally | dict.fromkeys(["predicted, falsely", "named"], (0, 1))
    analysis = result.record.analysis
    if not analysis.assessment:
        return tally | _on_predictors(analysis, case)
    tally |= _on_new_samples(result, case)
    tally["named"] = (len(analysis.findings.named) > 0, 1)
    tally["series"] = (analysis.dependence.stretches is not None, 1)
    tally["copies"] = (analysis.dependence.copies is not None, 1)
    tally["unconverged"] = (not analysis.converged, 1)
    return tally | _on_responses(analysis, case) | _on_predictors(analysis, case)


def _on_responses(analysis: Analysis, case: Case) -> Tally:
    assert analysis.assessment
    said = analysis.assessment.table["predicted"].to_numpy()
    is_true = np.asarray(case.B.any(axis=0))
    return {
        "predicted, falsely": (said[~is_true].any(), 1),
        "predicted, rightly": (said[is_true].sum(), is_true.sum()),
        "ridge is better": (analysis.assessment.ridge_is_ahead, 1),
    }


def _on_predictors(analysis: Analysis, case: Case) -> Tally:
    is_active, tally = np.asarray(case.B.any(axis=1)), Tally()
    if analysis.stability:
        listed = analysis.stability.stable
        tally["stable: any"] = (len(listed) > 0, 1)
        tally["stable: false"] = (np.sum(~is_active[listed]), len(listed))
        tally["stable: found"] = (np.sum(is_active[listed]), is_active.sum())
    if analysis.sets:
        sets = analysis.sets.sets
        true = [each for each in sets if is_active[each.members].any()]
        tally["sets: any"] = (len(sets) > 0, 1)
        tally["sets: false"] = (len(sets) - len(true), len(sets))
        tally["sets: found"] = (
            sum(is_active[each.members].sum() for each in true),
            is_active.sum(),
        )
        alone = [each for each in true if len(each.members) == 1]
        wrong = sum(
            int(np.sum((e.directions != 0) & (e.directions != np.sign(case.B[e.members[0]]))))
            for e in alone
        )
        tally["sets: wrong response"] = (wrong, np.count_nonzero([e.directions for e in alone]))
    return tally


def _on_new_samples(result: FitResult, case: Case) -> Tally:
    with warnings.catch_warnings(record=True, action="always") as caught:
        result.predict(case.new)
    is_outside = any("outside the training data" in str(each.message) for each in caught)
    tally: Tally = {"outside the data": (is_outside, 1)}
    try:
        with warnings.catch_warnings(action="ignore"):
            limits = result.predict(case.new, interval=LEVEL)
    except pc.InputError:
        return tally | {"interval withheld": (1, 1)}
    names = result.coefficients.columns
    low, high = (limits[names + end].to_numpy() for end in ("_lower", "_upper"))
    is_covered = (low <= case.new[names].to_numpy()) & (case.new[names].to_numpy() <= high)
    return tally | {"interval withheld": (0, 1), "covered": (is_covered.sum(), is_covered.size)}
