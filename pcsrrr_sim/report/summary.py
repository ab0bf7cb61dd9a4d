"""Means over replicates, with their Monte Carlo error, and paired differences."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.study.designs.paper import Design
from pcsrrr_sim.study.storage.folder import Results

Scenario = dict[str, str]


@dataclass(frozen=True)
class Estimate:
    """A mean. What too few replicates cannot give is NaN."""

    mean: float
    sd: float
    count: int

    @classmethod
    def of(cls, values: Floats) -> "Estimate":
        known = values[~np.isnan(values)]
        mean = math.fsum(known) / len(known) if len(known) else math.nan
        return cls(mean, float(known.std(ddof=1)) if len(known) > 1 else math.nan, len(known))

    @property
    def se(self) -> float:
        return self.sd / math.sqrt(max(self.count, 1))

    @property
    def critical(self) -> float:
        """Standard errors in half of a 95% t interval."""
        return float(stdtrit(self.count - 1, 0.975)) if self.count > 1 else math.nan

    @property
    def margin(self) -> float:
        return self.critical * self.se

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - self.margin, self.mean + self.margin

    @property
    def differs_from_zero(self) -> bool:
        low, high = self.interval
        return low > 0 or high < 0


class Best(NamedTuple):
    methods: list[str]  # more than one in an exact tie
    is_clear: bool  # distinguishable from the runner-up


class Outcome:
    """One scenario's replicates."""

    def __init__(self, scenario: Scenario, rows: pd.DataFrame, results: Results) -> None:
        self.scenario, self.methods, self._results = scenario, results.methods, results
        self.statuses = Counter(zip(rows["method"], rows["status"], strict=True))
        self.warned = Counter(rows["method"][rows.index.isin(results.warned.index)])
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
            self._estimates[measure, method] = Estimate.of(self.values(measure, method))
        return self._estimates[measure, method]

    def difference(self, measure: str, method: str, reference: str) -> Estimate:
        """Return method - reference, over the replicates that both have."""
        return Estimate.of(self.values(measure, method) - self.values(measure, reference))

    def best(self, measure: str) -> Best:
        """An oracle is a bound, and takes no part."""
        if measure not in self._best:
            self._best[measure] = self._find_best(measure)
        return self._best[measure]

    def _find_best(self, measure: str) -> Best:
        sign, bounds = self._results.metrics[measure].better, self._results.oracles
        means = {m: sign * self.estimate(measure, m).mean for m in self.methods if m not in bounds}
        ranked = sorted((m for m in means if not math.isnan(means[m])), key=lambda m: -means[m])
        if not sign or len(ranked) < 2:
            return Best([], True)
        tied = [m for m in ranked if math.isclose(means[m], means[ranked[0]], rel_tol=1e-9)]
        return Best(tied, self.difference(measure, *ranked[:2]).differs_from_zero)

    def is_troubled(self, method: str) -> bool:
        return bool(self.statuses[method, "failed"] or self.statuses[method, "unconverged"])


def summarise(results: Results) -> list[Outcome]:
    """Return an outcome for each scenario, also for one that a stopped run never reached."""
    frame = _with_every_measure(results)
    rows = dict(iter(frame.groupby(results.factors))) if results.factors else {(): frame}
    return [
        Outcome(scenario, rows.get(tuple(scenario.values()), frame[:0]), results)
        for scenario in results.scenarios
    ]


def _with_every_measure(results: Results) -> pd.DataFrame:
    frame = results.frame
    true_rank = Design.rank if results.is_papers_design else np.nan
    if "true_rank" in frame:
        true_rank = pd.to_numeric(frame["true_rank"], errors="coerce")
    derived = {
        "rank_found": 1 - np.sign(abs(frame["rank"] - true_rank)),
        "at_edge": (frame["edge"] != "").astype(float).where(frame["status"] != "failed"),
    }
    return frame.assign(**{k: derived.get(k, np.nan) for k in results.metrics if k not in frame})


def tidy(results: Results, outcomes: list[Outcome], reference: str | None) -> pd.DataFrame:
    """Return a row for each scenario, method and measure."""
    rows = []
    for outcome in outcomes:
        for method in results.methods:
            for measure in results.metrics:
                estimate = outcome.estimate(measure, method)
                if not estimate.count and measure not in results.manifest["metrics"]:
                    continue
                row = {"method": method, "metric": measure, "mean": estimate.mean}
                row |= {"se": estimate.se, "sd": estimate.sd, "replicates": estimate.count}
                row |= {s: outcome.statuses[method, s] for s in ("failed", "unconverged")}
                if reference in results.methods:
                    difference = outcome.difference(measure, method, str(reference))
                    low, high = difference.interval
                    row |= {"difference": difference.mean, "lower": low, "upper": high}
                own = {"study": results.name, **row}
                factors = {f"design_{k}" if k in own else k: v for k, v in outcome.scenario.items()}
                rows.append({"study": results.name, **factors, **row})
    return pd.DataFrame(rows)
