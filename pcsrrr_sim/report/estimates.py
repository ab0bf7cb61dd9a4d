"""Summaries over replicates, and paired comparisons, each with its Monte Carlo error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import betainc, stdtrit

from pcsrrr_sim.arrays import Floats, Ints

Summary = Literal["mean", "median"]

RESAMPLES = 2000  # of the paired bootstrap, which has a fixed seed so that reports repeat


@dataclass(frozen=True)
class Estimate:
    """A figure from ``count`` replicates. What too few of them cannot give is NaN."""

    value: float
    se: float
    count: int
    sd: float = math.nan  # of the replicates themselves
    floor: float = -math.inf  # below which the figure cannot lie: 0 for a ratio of errors

    @classmethod
    def of(cls, values: Floats, summary: Summary = "mean") -> "Estimate":
        """Summarise the values that are not NaN."""
        known = values[~np.isnan(values)]
        if len(known) <= 1:
            return cls(float(known[0]) if len(known) else math.nan, math.nan, len(known))
        sd = float(known.std(ddof=1))
        if summary == "median":
            return cls(float(np.median(known)), _median_error(known), len(known), sd)
        return cls(math.fsum(known) / len(known), sd / math.sqrt(len(known)), len(known), sd)

    @property
    def critical(self) -> float:
        """Standard errors in half of a 95% t interval."""
        return float(stdtrit(self.count - 1, 0.975)) if self.count > 1 else math.nan

    @property
    def margin(self) -> float:
        return self.critical * self.se

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% t interval, cut off at the floor."""
        return max(self.value - self.margin, self.floor), self.value + self.margin

    def differs_from(self, value: float) -> bool:
        low, high = self.interval
        return low > value or high < value


def paired_difference(first: Floats, second: Floats, summary: Summary) -> Estimate:
    """Return the first's mean or median less the second's, over the replicates that both have."""
    first, second = _both_known(first, second)
    if summary == "mean" or len(first) <= 1:
        return Estimate.of(first - second)
    rows = _resampled_rows(len(first))
    resampled = np.median(first[rows], axis=1) - np.median(second[rows], axis=1)
    return Estimate(float(np.median(first) - np.median(second)), float(resampled.std()), len(first))


def paired_ratio(first: Floats, second: Floats, summary: Summary) -> Estimate:
    """Return the first's mean or median over the second's, where the second's is not zero.

    The error is the delta method's for means, and the paired bootstrap's for medians.
    """
    first, second = _both_known(first, second)
    top, bottom = Estimate.of(first, summary), Estimate.of(second, summary)
    if not len(first) or bottom.value == 0:
        return Estimate(math.nan, math.nan, 0)
    ratio = top.value / bottom.value
    se = Estimate.of(first - ratio * second).se
    if summary == "median" and len(first) > 1:
        rows = _resampled_rows(len(first))
        se = float(np.std(np.median(first[rows], axis=1) - ratio * np.median(second[rows], axis=1)))
    floor = 0.0 if min(first.min(), second.min()) >= 0 else -math.inf
    return Estimate(ratio, se / abs(bottom.value), len(first), floor=floor)


def geometric_mean(ratios: Sequence[Estimate]) -> Estimate:
    """Combine the ratios of independent scenarios. It is NaN unless all are above zero."""
    if not ratios or not all(each.value > 0 for each in ratios):
        return Estimate(math.nan, math.nan, 0)
    value = math.exp(math.fsum(math.log(each.value) for each in ratios) / len(ratios))
    relative_error = math.hypot(*(each.se / each.value for each in ratios)) / len(ratios)
    count = min(each.count for each in ratios)
    return Estimate(value, value * relative_error, count, floor=0.0)


def _both_known(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(first) & ~np.isnan(second)
    return first[known], second[known]


def _median_error(values: Floats) -> float:
    """Maritz and Jarrett's: the bootstrap's standard error of a median, in closed form."""
    count, ordered = len(values), np.sort(values)
    middle = (count + 1) / 2
    chances = np.diff(betainc(middle, middle, np.arange(count + 1) / count))
    return math.sqrt(chances @ np.square(ordered - chances @ ordered))


@cache
def _resampled_rows(count: int) -> Ints:
    return np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
