"""Each scenario's replicates: their summaries, their comparisons, and who is best."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcsrrr_sim.arrays import Floats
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
    ) -> None:
        self.summaries = summaries  # of each metric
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
        """Return the best method by a metric. An oracle is told the truth, and takes no part."""
        if measure not in self._best:
            self._best[measure] = self._find_best(measure)
        return self._best[measure]

    def _find_best(self, measure: str) -> Best:
        sign = self._results.metrics[measure].better
        rivals = [m for m in self.methods if m not in self._results.oracles]
        merit = {m: sign * self.estimate(measure, m).value for m in rivals}
        ranked = sorted((m for m in merit if not math.isnan(merit[m])), key=lambda m: -merit[m])
        if not sign or len(ranked) <= 1:
            return Best([], True)
        tied = [m for m in ranked if math.isclose(merit[m], merit[ranked[0]], rel_tol=1e-9)]
        losses = np.array([-sign * self.values(measure, m) for m in ranked])
        return Best(tied, is_clearly_lowest(losses, self.summaries[measure]))

    def is_troubled(self, method: str) -> bool:
        return bool(self.statuses[method, "failed"] or self.statuses[method, "unconverged"])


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
        Outcome(scenario, rows.get(tuple(scenario.values()), frame[:0]), results, summaries)
        for scenario in results.scenarios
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
