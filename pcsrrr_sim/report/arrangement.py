"""Where each scenario goes: the paper's layout, extended to grids of any shape.

The paper has a block of rows for each n and a group of columns for each τ. Any further
factor that varies splits a study into several tables.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pcsrrr_sim.report.summary import Outcome, Scenario

_SYMBOLS = {"tau": "τ", "true_rank": "true rank"}


@dataclass(frozen=True)
class Layout:
    down: list[str]  # factors that make blocks of rows
    across: list[str]  # at most one, which makes groups of columns
    apart: list[str]  # factors that make separate tables

    @classmethod
    def of(cls, varying: Sequence[str]) -> "Layout":
        others = [name for name in varying if name not in ("n", "tau")]
        down = ["n"] if "n" in varying else others[-1:]
        others = [name for name in others if name not in down]
        across = ["tau"] if "tau" in varying else others[-1:]
        return cls(down, across, [name for name in others if name not in across])

    def narrow(self) -> "Layout":
        """Give up the groups of columns, to make room for wide cells."""
        return Layout(self.down + self.across, [], self.apart)


def split(outcomes: Iterable[Outcome], factors: Sequence[str]) -> dict[str, list[Outcome]]:
    """Group outcomes by some factors, in order of size, under titles such as "n=100"."""
    groups: dict[str, list[Outcome]] = {}
    for outcome in in_order(outcomes, factors):
        groups.setdefault(title(outcome.scenario, factors), []).append(outcome)
    return groups


def in_order(outcomes: Iterable[Outcome], factors: Sequence[str]) -> list[Outcome]:
    return sorted(outcomes, key=lambda each: [level_order(each.scenario[name]) for name in factors])


def level_order(text: str) -> tuple[float, str]:
    """Numbers by size, and then words."""
    try:
        return float(text), text
    except ValueError:
        return float("inf"), text


def title(scenario: Scenario, factors: Iterable[str]) -> str:
    return ", ".join(_level(name, scenario[name]) for name in factors)


def symbol(factor: str) -> str:
    return _SYMBOLS.get(factor, factor)


def _level(factor: str, value: str) -> str:
    words = {("grouped", "true"): "with groups", ("grouped", "false"): "no groups"}
    if factor == "n_train":
        return f"{value} training samples"
    return words.get((factor, value), f"{symbol(factor)}={value}")
