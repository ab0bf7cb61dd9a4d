"""Summaries over replicates, and paired comparisons, each with its Monte Carlo error."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np
from scipy.special import bdtr, betainc, stdtrit

from pcsrrr_sim.common.arrays import Floats, Ints

Summary = Literal["mean", "median"]

TAIL = 0.025  # on each side of a 95% interval or test
DOUBLINGS = 40  # of the distance from a ratio, after which its interval is taken to have no end
HALVINGS = 40  # in the search for an end
RESAMPLES = 2000  # of the paired bootstrap, which has a fixed seed so that reports repeat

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
    skewness: float = 0.0  # of the paired values behind a comparison of means
    ends: tuple[float, float] | None = None  # of its interval, where that is not a t interval
    span: tuple[float, float] = (-math.inf, math.inf)  # the least and greatest paired values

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
        """The 95% interval: by default a t interval, lengthened on the side of a long tail.

        On the other side it stops at the last replicate. Otherwise one huge loss would cast doubt
        on a method's losing, though it loses in every replicate.
        """
        if self.ends is not None:
            return self.ends
        low, high = self.value - self.margin, self.value + self.margin
        if self.count < LEAST_FOR_SKEW or not abs(self.skewness) > SKEWED:
            return low, high
        longer = self.se * _halls_critical(self.critical, abs(self.skewness), self.count)
        if self.skewness > 0:
            return max(low, self.span[0]), self.value + longer
        return self.value - longer, min(high, self.span[1])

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
        return _mean_with_skew(first - second)
    rows = _resampled_rows(len(first))
    resampled = np.median(first[rows], axis=1) - np.median(second[rows], axis=1)
    return Estimate(float(np.median(first) - np.median(second)), float(resampled.std()), len(first))


def paired_ratio(first: Floats, second: Floats, summary: Summary) -> Estimate:
    """Return the first's mean or median over the second's, where the second's is not zero.

    The interval is Fieller's: all those r at which the paired interval for first - r·second holds
    zero. So a ratio excludes 1 exactly when the difference excludes 0.
    """
    first, second = _both_known(first, second)
    top, bottom = Estimate.of(first, summary), Estimate.of(second, summary)
    if not len(first) or bottom.value == 0:
        return Estimate(math.nan, math.nan, 0)
    ratio = top.value / bottom.value
    if len(first) == 1:
        return Estimate(ratio, math.nan, 1)
    difference_at = _differences_beside(ratio, first, second, summary)
    at_ratio = difference_at(0.0)
    se = at_ratio.se / abs(bottom.value)
    is_one_inside = not paired_difference(first, second, summary).differs_from(0)

    def end(side: int) -> float:
        to_one = side * (1 - ratio)
        inner = to_one if to_one > 0 and is_one_inside else 0.0
        outer = to_one if to_one > 0 and not is_one_inside else None
        distance = _last_inside(
            lambda d: not difference_at(side * d).differs_from(0), inner, outer, se
        )
        return ratio + side * distance

    low, high = end(-1), end(1)
    if is_one_inside:  # whatever the rounding
        low, high = min(low, 1.0), max(high, 1.0)
    if min(first.min(), second.min()) >= 0:
        low = max(low, 0.0)
    return Estimate(ratio, se, len(first), skewness=at_ratio.skewness, ends=(low, high))


def _differences_beside(
    ratio: float, first: Floats, second: Floats, summary: Summary
) -> Callable[[float], Estimate]:
    """Return a function of t, which gives the paired difference first - (ratio + t)·second."""
    if summary == "mean":
        return lambda t: _mean_with_skew(first - (ratio + t) * second)
    count, level, rows = len(first), float(np.median(second)), _resampled_rows(len(first))
    tops, bottoms = np.median(first[rows], axis=1), np.median(second[rows], axis=1)
    return lambda t: Estimate(-t * level, float(np.std(tops - (ratio + t) * bottoms)), count)


def _mean_with_skew(values: Floats) -> Estimate:
    """Return the mean, with what the interval of skewed values needs."""
    span = float(values.min(initial=math.inf)), float(values.max(initial=-math.inf))
    return replace(Estimate.of(values), skewness=_skewness(values), span=span)


def _last_inside(
    is_inside: Callable[[float], bool], inner: float, outer: float | None, step: float
) -> float:
    """Return the distance at which an interval ends, from one inside it and perhaps one outside."""
    if outer is None:
        for _ in range(DOUBLINGS):
            if not step or not is_inside(inner + step):
                break
            inner, step = inner + step, 2 * step
        else:
            return math.inf
        outer = inner + step
    for _ in range(HALVINGS):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if is_inside(middle) else (inner, middle)
    return inner


def is_clearly_lowest(values: Floats, summary: Summary) -> bool:
    """Say whether the lowest of (methods, replicates) is below every other, by their intervals."""
    lowest = int(np.argmin([Estimate.of(each, summary).value for each in values]))
    others = np.delete(values, lowest, axis=0)
    if summary == "median" and not all(_is_mostly_above(each, values[lowest]) for each in others):
        return False
    return all(paired_difference(each, values[lowest], summary).interval[0] > 0 for each in others)


def geometric_mean(firsts: Floats, seconds: Floats, summary: Summary) -> Estimate:
    """Return the geometric mean of the scenarios' ratios, or NaN unless all are above zero.

    Both arrays are (scenarios, replicates). Scenarios may share their random numbers, so the error
    comes from each replicate's own average over them. The interval is taken on the log scale.
    """
    known = ~np.isnan(firsts + seconds)
    if not known.any(axis=1).all():
        return Estimate(math.nan, math.nan, 0)
    firsts, seconds = (np.where(known, x, np.nan)[:, known.any(axis=0)] for x in (firsts, seconds))
    average: Any = np.nanmedian if summary == "median" else np.nanmean
    tops, bottoms = average(firsts, axis=1), average(seconds, axis=1)
    if not np.all(tops * bottoms > 0):
        return Estimate(math.nan, math.nan, 0)
    # To first order, this is how far each replicate moves the mean of the log ratios.
    if summary == "median":
        rows = _resampled_rows(firsts.shape[1])
        with warnings.catch_warnings(action="ignore"):  # a resample may hold failures alone
            moves = [
                average(a[rows], axis=1) / top - average(b[rows], axis=1) / bottom
                for a, b, top, bottom in zip(firsts, seconds, tops, bottoms, strict=True)
            ]
        se = float(np.nan_to_num(moves).mean(axis=0).std())
    else:
        shares = known.sum(axis=1, keepdims=True) / firsts.shape[1]
        terms = (firsts / tops[:, None] - seconds / bottoms[:, None]) / shares
        se = Estimate.of(np.nan_to_num(terms).mean(axis=0)).se
    logs = Estimate(float(np.log(tops / bottoms).mean()), se, int(known.sum(axis=1).min()))
    with np.errstate(over="ignore"):
        value, low, high = np.exp([logs.value, *logs.interval]).tolist()
    return Estimate(value, value * se, logs.count, ends=(low, high))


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


def replicates_for(estimate: Estimate, wanted: float) -> float:
    """Return how many replicates give a standard error, which falls with their number's root."""
    return max(float(np.ceil(estimate.count * (estimate.se / wanted) ** 2)), 2.0)
