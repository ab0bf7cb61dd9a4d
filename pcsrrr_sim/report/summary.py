"""Means over replicates, with their Monte Carlo error, and paired differences."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.report.measures import MEASURES, measured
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

    def __init__(self, scenario: Scenario, rows: pd.DataFrame, methods: list[str]) -> None:
        self.scenario, self.methods = scenario, methods
        self.statuses = Counter(zip(rows["method"], rows["status"], strict=True))
        replicates, row = np.unique(rows["replicate"].to_numpy(), return_inverse=True)
        column = pd.Index(methods).get_indexer(rows["method"])
        cube = np.full((len(MEASURES), len(methods), len(replicates)), np.nan)
        cube[:, column, row] = rows[list(MEASURES)].to_numpy(float).T
        self._values = dict(zip(MEASURES, cube, strict=True))

    def values(self, measure: str, method: str) -> Floats:
        return np.asarray(self._values[measure][self.methods.index(method)])

    def estimate(self, measure: str, method: str) -> Estimate:
        return Estimate.of(self.values(measure, method))

    def difference(self, measure: str, method: str, reference: str) -> Estimate:
        """Return method - reference, over the replicates that both have."""
        return Estimate.of(self.values(measure, method) - self.values(measure, reference))

    def best(self, measure: str) -> Best:
        sign = MEASURES[measure].better
        means = {method: sign * self.estimate(measure, method).mean for method in self.methods}
        ranked = sorted((m for m in means if not math.isnan(means[m])), key=lambda m: -means[m])
        if not sign or len(ranked) < 2:
            return Best([], True)
        tied = [m for m in ranked if math.isclose(means[m], means[ranked[0]], rel_tol=1e-9)]
        return Best(tied, self.difference(measure, *ranked[:2]).differs_from_zero)

    def is_troubled(self, method: str) -> bool:
        return bool(self.statuses[method, "failed"] or self.statuses[method, "unconverged"])


def summarise(results: Results) -> list[Outcome]:
    """Return an outcome for each scenario, also for one that a stopped run never reached."""
    frame = measured(results)
    rows = dict(iter(frame.groupby(results.factors))) if results.factors else {(): frame}
    return [
        Outcome(scenario, rows.get(tuple(scenario.values()), frame[:0]), results.methods)
        for scenario in results.scenarios
    ]


def tidy(results: Results, reference: str | None) -> pd.DataFrame:
    """Return a row for each scenario, method and measure."""
    rows = []
    for outcome in summarise(results):
        for method in results.methods:
            for measure in MEASURES:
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
