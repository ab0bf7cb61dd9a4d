"""Summaries over replicates, and paired comparisons, each with its Monte Carlo error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import bdtr, betainc, stdtrit

from pcsrrr_sim.arrays import Floats, Ints

Summary = Literal["mean", "median"]

TAIL = 0.025  # on each side of a 95% interval or test
RESAMPLES = 2000  # of the paired bootstrap, which has a fixed seed so that reports repeat
LARGEST_LOG = 100.0  # of a ratio's margin, which then says nothing anyway

# A t interval covers too seldom where a few replicates have huge errors.
SKEWED = 1.0  # from this skewness it is lengthened,
TOO_SKEWED = 3.0  # and from this one even that may not do, which the table then says
LEAST_FOR_SKEW = 10  # replicates, from which a skewness means anything


@dataclass(frozen=True)
class Estimate:
    """A figure from ``count`` replicates. What too few of them cannot give is NaN."""

    value: float
    se: float
    count: int
    sd: float = math.nan  # of the replicates themselves
    is_logarithmic: bool = False  # whether its interval is taken on that scale, as a ratio's is
    skewness: float = 0.0  # of the paired values behind a comparison of means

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
        return float(stdtrit(self.count - 1, 1 - TAIL)) if self.count > 1 else math.nan

    @property
    def margin(self) -> float:
        return self.critical * self.se

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% t interval, lengthened on the side of a long tail."""
        below = above = self.margin
        if self.count >= LEAST_FOR_SKEW and abs(self.skewness) > SKEWED:
            longer = self.se * _halls_critical(self.critical, abs(self.skewness), self.count)
            below, above = (below, longer) if self.skewness > 0 else (longer, above)
        if not self.is_logarithmic:
            return self.value - below, self.value + above
        down, up = (min(each / self.value, LARGEST_LOG) for each in (below, above))
        return self.value * math.exp(-down), self.value * math.exp(up)

    @property
    def is_too_skewed(self) -> bool:
        return self.count >= LEAST_FOR_SKEW and abs(self.skewness) > TOO_SKEWED

    def differs_from(self, value: float) -> bool:
        low, high = self.interval
        return low > value or high < value


def paired_difference(first: Floats, second: Floats, summary: Summary) -> Estimate:
    """Return the first's mean or median less the second's, over the replicates that both have."""
    first, second = _both_known(first, second)
    if summary == "mean" or len(first) <= 1:
        return replace(Estimate.of(first - second), skewness=_skewness(first - second))
    rows = _resampled_rows(len(first))
    resampled = np.median(first[rows], axis=1) - np.median(second[rows], axis=1)
    return Estimate(float(np.median(first) - np.median(second)), float(resampled.std()), len(first))


def paired_ratio(first: Floats, second: Floats, summary: Summary) -> Estimate:
    """Return the first's mean or median over the second's, where the second's is not zero.

    The error is the delta method's for means, and the paired bootstrap's for medians. If no
    value is negative, the interval is taken on the log scale, so that it stays above zero.
    """
    first, second = _both_known(first, second)
    top, bottom = Estimate.of(first, summary), Estimate.of(second, summary)
    if not len(first) or bottom.value == 0:
        return Estimate(math.nan, math.nan, 0)
    ratio = top.value / bottom.value
    se, skewness = Estimate.of(first - ratio * second).se, _skewness(first - ratio * second)
    if summary == "median" and len(first) > 1:
        rows = _resampled_rows(len(first))
        se = float(np.std(np.median(first[rows], axis=1) - ratio * np.median(second[rows], axis=1)))
        skewness = 0.0
    is_positive = bool(ratio > 0 and min(first.min(), second.min()) >= 0)
    skewness *= math.copysign(1, bottom.value)
    return Estimate(ratio, se / abs(bottom.value), len(first), math.nan, is_positive, skewness)


def is_clearly_lowest(values: Floats, summary: Summary) -> bool:
    """Say whether the lowest of (methods, replicates) is below every other, by their intervals."""
    lowest = int(np.argmin([Estimate.of(each, summary).value for each in values]))
    others = np.delete(values, lowest, axis=0)
    if summary == "median" and not all(_is_mostly_above(each, values[lowest]) for each in others):
        return False
    return all(paired_difference(each, values[lowest], summary).interval[0] > 0 for each in others)


def geometric_mean(ratios: Sequence[Estimate]) -> Estimate:
    """Combine the ratios of independent scenarios. It is NaN unless all are above zero."""
    if not ratios or not all(each.value > 0 for each in ratios):
        return Estimate(math.nan, math.nan, 0)
    value = math.exp(math.fsum(math.log(each.value) for each in ratios) / len(ratios))
    relative_error = math.hypot(*(each.se / each.value for each in ratios)) / len(ratios)
    count = min(each.count for each in ratios)
    return Estimate(value, value * relative_error, count, is_logarithmic=True)


def _is_mostly_above(first: Floats, second: Floats) -> bool:
    """Say by the sign test whether the first is above the second.

    Where errors have two modes a median jumps, and its interval alone is too short.
    """
    above, below = int(np.sum(first > second)), int(np.sum(first < second))
    return bool(bdtr(below, above + below, 0.5) <= TAIL)


def _skewness(values: Floats) -> float:
    spread = values.std() if len(values) else 0.0
    if spread <= 1e-12 * np.abs(values).max(initial=0.0):
        return 0.0
    return float(np.mean(((values - values.mean()) / spread) ** 3))


def _halls_critical(critical: float, skewness: float, count: int) -> float:
    """Invert Hall's (1992) cubic transformation of t, which removes the effect of skew."""
    a = skewness / math.sqrt(count)
    return max(3 / a * (1 - math.cbrt(1 - a * (critical + a / 6))), critical)


def _both_known(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(first) & ~np.isnan(second)
    return first[known], second[known]


def _median_error(values: Floats) -> float:
    """Return the bootstrap's standard error of a median, in Maritz and Jarrett's closed form."""
    count, ordered = len(values), np.sort(values)
    middle = (count + 1) / 2
    chances = np.diff(betainc(middle, middle, np.arange(count + 1) / count))
    return math.sqrt(chances @ np.square(ordered - chances @ ordered))


@cache
def _resampled_rows(count: int) -> Ints:
    return np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
