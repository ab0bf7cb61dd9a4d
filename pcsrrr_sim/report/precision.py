"""The scale and the digits at which a metric is shown."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.report.estimates import Estimate
from pcsrrr_sim.report.naming import as_latex

BLANK = "–"
MOST_DIGITS = 6
PLAIN_RANGE = (0.005, 1e5)  # of typical means that are written with no multiplier
MOST_ZEROS = 3  # in a multiplier that is written out, and not as a power of ten
EXPONENT_FROM = 1e7


class Precision(NamedTuple):
    """How a column of figures is written: its multiplier and its decimal places."""

    scale: float
    digits: int
    automatic: bool = False  # then no figure but zero is shown as zero

    @classmethod
    def of(cls, estimates: Sequence[Estimate], scale: float | None, most: int) -> "Precision":
        """Scale by a power of 1,000, if the typical mean is tiny or huge. Then give the typical
        standard error a digit or two, and the smallest mean two."""
        means = np.array([abs(each.value) for each in estimates if abs(each.value) > 0])
        errors = np.array([each.se for each in estimates if each.se > 1e-9 * abs(each.value)])
        if not len(means):
            return cls(scale or 1.0, 0, True)
        if scale is None:
            typical = float(np.median(means))
            is_plain = PLAIN_RANGE[0] <= typical < PLAIN_RANGE[1] or most < MOST_DIGITS
            scale = 1.0 if is_plain else 1000.0 ** -math.floor(math.log10(typical * 20) / 3)
        by_mean = 1 - math.floor(math.log10(scale * means.min()))
        by_error = 2 - math.floor(math.log10(scale * np.median(means)))
        if len(errors):
            by_error = -math.floor(math.log10(scale * np.median(errors) / 2))
        digits = max(by_error, min(by_mean, by_error + 2), 0)
        return cls(scale, min(digits, MOST_DIGITS, most), True)

    def figure(self, value: float, sign: str = "") -> str:
        value *= self.scale
        if self.automatic and not sign and 0 < abs(value) < 10**-self.digits:
            return f"{value:.2g}"
        return number(value, self.digits, sign)

    def error(self, value: float) -> str:
        return standard_error(self.scale * value, self.digits)

    def suffix(self, for_latex: bool) -> str:
        """Return what a heading says of the scale."""
        power = round(math.log10(self.scale))
        if not math.isclose(self.scale, 10.0**power) or 0 <= power <= MOST_ZEROS:
            return "" if self.scale == 1 else f"×{self.scale:g}"
        return as_latex(rf"$\times10^{{{power}}}$") if for_latex else f"×1e{power}"


def number(value: float, digits: int, sign: str = "") -> str:
    """Write a number with so many decimals: a blank for NaN, and an exponent if it is huge."""
    if math.isnan(value):
        return BLANK
    return f"{value:{sign}.{digits}{'e' if abs(value) >= EXPONENT_FROM else 'f'}}"


def standard_error(value: float, digits: int) -> str:
    """Never show a positive standard error as zero."""
    if 0 < value < 0.5 * 10**-digits:
        return f"(<{number(10**-digits, digits)})"
    return f"({number(value, digits)})"
