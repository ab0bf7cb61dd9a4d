"""How a report writes names and figures, and where it puts each scenario.

The paper has a block of rows for each n and a group of columns for each τ. Any further
factor that varies splits a study into several tables.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.render.latex import as_latex
from pcsrrr_sim.render.table import error_in_parentheses, level_order, number
from pcsrrr_sim.study.metrics import Metric
from pcsrrr_sim.study.records import as_text
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.summary import Outcome

MOST_DIGITS = 6
PLAIN_RANGE = (0.005, 1e5)  # of typical means that are written with no multiplier
MOST_ZEROS = 3  # in a multiplier that is written out, and not as a power of ten

_FACTORS = {"tau": "τ", "true_rank": "true rank"}
NULL = as_text(None)
_ABSENT = {"error_df": "normal"}  # what the errors are without a key
_LEVELS = {("grouped", "true"): "with groups", ("grouped", "false"): "no groups"}
Levels = tuple[tuple[str, str], ...]  # factors, each with its value


@dataclass(frozen=True)
class Names:
    """The user's names as text and as LaTeX, by key, over the usual ones."""

    metrics: Mapping[str, Metric] = field(default_factory=dict)
    text: Mapping[str, str] = field(default_factory=dict)
    tex: Mapping[str, str] | None = None  # None where the output has no mathematics

    def method(self, label: str) -> str:
        return self._given(label) or label

    def factor(self, name: str) -> str:
        return self._given(name) or _FACTORS.get(name, name)

    def metric(self, name: str) -> str:
        metric = self.metrics[name]
        own = as_latex(metric.tex) if metric.tex and self.tex is not None else metric.heading
        return self._given(name) or own

    def level(self, factor: str, value: str) -> str:
        """Name a factor's value where the factor is already named."""
        return self._given(f"{factor}={value}") or (
            _ABSENT.get(factor, "none") if value == NULL else value
        )

    def title(self, levels: Iterable[tuple[str, str]]) -> str:
        return ", ".join(self._setting(*each) for each in levels)

    def _setting(self, factor: str, value: str) -> str:
        given = self._given(f"{factor}={value}")
        if given:
            return given
        if not self._given(factor):
            if factor == "n_train":
                return f"{value} training samples"
            if (factor, value) in _LEVELS:
                return _LEVELS[factor, value]
        if value == NULL:
            return (
                f"{_ABSENT[factor]} errors"
                if factor in _ABSENT
                else f"{self.factor(factor)} not set"
            )
        return f"{self.factor(factor)}={value}"

    def _given(self, key: str) -> str | None:
        return as_latex(self.tex[key]) if self.tex and key in self.tex else self.text.get(key)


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
            thousands = math.floor((math.log10(typical) + math.log10(20)) / 3)
            scale = 1.0 if is_plain else 1000.0 ** -max(thousands, -100)  # a float can hold that
        by_mean = 1 - math.floor(math.log10(scale) + math.log10(means.min()))
        by_error = 2 - math.floor(math.log10(scale * np.median(means)))
        if len(errors):
            by_error = -math.floor(math.log10(scale * np.median(errors) / 2))
        digits = max(by_error, min(by_mean, by_error + 2), 0)
        return cls(scale, min(digits, MOST_DIGITS, most), True)

    def figure(self, value: float, sign: str = "", is_clear: bool = False) -> str:
        """Write a value. A mean, or a difference that ``is_clear``, is never rounded to zero."""
        value *= self.scale
        if (is_clear or (self.automatic and not sign)) and 0 < abs(value) < 10**-self.digits:
            return f"{value:{sign}.2g}"
        return number(value, self.digits, sign)

    def error(self, value: float) -> str:
        return error_in_parentheses(self.scale * value, self.digits)

    def suffix(self, for_latex: bool) -> str:
        """Return what a heading says of the scale."""
        power = round(math.log10(self.scale))
        if not math.isclose(self.scale, 10.0**power) or 0 <= power <= MOST_ZEROS:
            return "" if self.scale == 1 else f"×{self.scale:g}"
        return as_latex(rf"$\times10^{{{power}}}$") if for_latex else f"×1e{power}"


@dataclass(frozen=True)
class Arrangement:
    """Which factors of a study go where in its tables."""

    down: list[str]  # factors that make blocks of rows
    across: list[str]  # at most one, which makes groups of columns
    apart: list[str]  # factors that make separate tables

    @classmethod
    def of(
        cls, varying: Sequence[str], rows: Sequence[str] = (), columns: str | None = None
    ) -> "Arrangement":
        """Follow the user's choice of ``rows`` and ``columns``, and else the paper's."""
        down = [name for name in rows if name in varying]
        across = [name for name in varying if name == columns]
        free = [name for name in varying if name not in down + across]
        others = [name for name in free if name not in ("n", "tau")]
        if not rows:
            down = ["n"] if "n" in free else others[-1:]
            if not down and columns is not None:
                down = free[:1]
        if columns is None:
            left = [name for name in free if name not in down]
            across = ["tau"] if "tau" in left else left[-1:]
        return cls(down, across, [name for name in varying if name not in down + across])

    def narrow(self) -> "Arrangement":
        """Give up the groups of columns, to make room for wide cells."""
        return Arrangement(self.down + self.across, [], self.apart)


def split(outcomes: Iterable[Outcome], factors: Sequence[str]) -> dict[Levels, list[Outcome]]:
    """Group outcomes by their levels of some factors, in order of size."""
    groups: dict[Levels, list[Outcome]] = {}
    for outcome in in_order(outcomes, factors):
        groups.setdefault(levels_of(outcome, factors), []).append(outcome)
    return groups


def levels_of(outcome: Outcome, factors: Iterable[str]) -> Levels:
    """Return a scenario's value of each factor, as (name, value) pairs."""
    return tuple((name, outcome.scenario[name]) for name in factors)


def in_order(outcomes: Iterable[Outcome], factors: Sequence[str]) -> list[Outcome]:
    """Sort scenarios by their factors' values, with the first factor varying slowest."""
    return sorted(outcomes, key=lambda each: [level_order(each.scenario[name]) for name in factors])
