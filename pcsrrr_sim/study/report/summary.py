"""Each scenario's replicates: their summaries, their comparisons, and who is best."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.study.designs.paper import PaperDesign
from pcsrrr_sim.study.report.estimates import (
    Estimate,
    Summary,
    geometric_mean,
    is_clearly_lowest,
    paired_difference,
    paired_ratio,
)
from pcsrrr_sim.study.storage.folder import Results

LARGEST = 1e100  # a greater value has no mean or variance, and counts as lacking
ScenarioText = dict[str, str]


class Best(NamedTuple):
    """The best method by one metric in one scenario."""

    methods: list[str]  # more than one in an exact tie
    is_clear: bool  # better than every rival, each by a paired 95% interval


class Outcome:
    """One scenario's replicates."""

    def __init__(
        self,
        scenario: ScenarioText,
        rows: pd.DataFrame,
        results: Results,
        summaries: Mapping[str, Summary],
        oracles: Sequence[str],
    ) -> None:
        self.summaries = summaries  # of each metric
        self.oracles = oracles
        self.scenario, self.methods, self._results = scenario, results.methods, results
        self.statuses = Counter(zip(rows["method"], rows["status"], strict=True))
        self.warned = Counter(rows["method"][rows.index.isin(results.warned.index)])
        self.edges = Counter(
            (method, edge)
            for method, edges in zip(rows["method"], rows["edge"], strict=True)
            for edge in edges.split()
        )
        self.replicates, row = np.unique(rows["replicate"].to_numpy(), return_inverse=True)
        column, names = pd.Index(self.methods).get_indexer(rows["method"]), list(results.metrics)
        cube = np.full((len(names), len(self.methods), len(self.replicates)), np.nan)
        cube[:, column, row] = rows[names].to_numpy(float).T
        cube[np.abs(cube) > LARGEST] = np.nan
        self._values = dict(zip(names, cube, strict=True))
        self._estimates: dict[tuple[str, str], Estimate] = {}
        self._best: dict[str, Best] = {}

    def values(self, measure: str, method: str) -> Floats:
        return np.asarray(self._values[measure][self.methods.index(method)])

    def estimate(self, measure: str, method: str) -> Estimate:
        if (measure, method) not in self._estimates:
            self._estimates[measure, method] = Estimate.of(
                self.values(measure, method), self.summaries[measure]
            )
        return self._estimates[measure, method]

    def difference(self, measure: str, method: str, reference: str) -> Estimate:
        """Return method - reference, over the replicates that both have."""
        pair = self.values(measure, method), self.values(measure, reference)
        return paired_difference(*pair, self.summaries[measure])

    def ratio(self, measure: str, method: str, reference: str) -> Estimate:
        """Return method / reference, over the replicates that both have."""
        pair = self.values(measure, method), self.values(measure, reference)
        return paired_ratio(*pair, self.summaries[measure])

    def best(self, measure: str) -> Best:
        """Return the best method by a metric. An oracle is told the truth, and takes no part.

        Only the replicates that all methods have count, or failing on the hard ones would win.
        """
        if measure not in self._best:
            self._best[measure] = self._find_best(measure)
        return self._best[measure]

    def _find_best(self, measure: str) -> Best:
        sign = self._results.metrics[measure].better
        rivals = [
            m for m in self.methods if m not in self.oracles and self.estimate(measure, m).count
        ]
        if not sign or len(rivals) <= 1:
            return Best([], True)
        losses = np.array([-sign * self.values(measure, m) for m in rivals])
        losses = losses[:, ~np.isnan(losses).any(axis=0)]
        if not losses.size:
            return Best([], True)
        scores = [Estimate.of(each, self.summaries[measure]).value for each in losses]
        tied = [
            m for m, score in zip(rivals, scores, strict=True) if math.isclose(score, min(scores))
        ]
        return Best(tied, is_clearly_lowest(losses, self.summaries[measure]))

    def lacking(self, measure: str, method: str) -> int:
        """Return how many of a method's fits did not fail, and yet have no value of a metric."""
        fits = self.statuses[method, "ok"] + self.statuses[method, "unconverged"]
        return fits - self.estimate(measure, method).count

    def is_troubled(self, measure: str, method: str) -> bool:
        """Say whether a summary lacks some replicates, or holds fits that did not converge."""
        is_partial = 0 < self.estimate(measure, method).count < len(self.replicates)
        return is_partial or any(self.statuses[method, each] for each in ("failed", "unconverged"))


def overall_ratio(
    outcomes: Sequence[Outcome], measure: str, method: str, reference: str
) -> Estimate:
    """Return the geometric mean of method / reference over some scenarios."""
    count = max(each.replicates.max(initial=0) for each in outcomes)
    values = np.full((2, len(outcomes), count), np.nan)
    for k, each in enumerate(outcomes):
        for side, label in enumerate((method, reference)):
            values[side, k, each.replicates - 1] = each.values(measure, label)
    return geometric_mean(values[0], values[1], outcomes[0].summaries[measure])


def summarise(results: Results, summary: Summary = "mean") -> list[Outcome]:
    """Return an outcome for each scenario, also for one that a stopped run never reached."""
    frame = _with_every_measure(results)
    rows = dict(iter(frame.groupby(results.factors))) if results.factors else {(): frame}
    summaries: dict[str, Summary] = {
        name: "mean" if _is_yes_or_no(frame[name]) else summary for name in results.metrics
    }
    return [
        Outcome(
            each,
            rows.get(tuple(each.values()), frame[:0]),
            results,
            summaries,
            results.oracles(key),
        )
        for key, each in zip(results.manifest["scenarios"], results.scenarios, strict=True)
    ]


def _with_every_measure(results: Results) -> pd.DataFrame:
    frame = results.frame
    true_rank = PaperDesign.model_fields["rank"].default if results.is_papers_design else np.nan
    if "true_rank" in frame:
        true_rank = pd.to_numeric(frame["true_rank"], errors="coerce")
    derived = {"rank_found": 1 - np.sign(abs(frame["rank"] - true_rank))}
    return frame.assign(**{k: derived.get(k, np.nan) for k in results.metrics if k not in frame})


def _is_yes_or_no(values: pd.Series) -> bool:
    """Say whether a metric is only 0 or 1. Its mean then says how often, and its median not."""
    return set(values.dropna().unique()) == {0, 1}
