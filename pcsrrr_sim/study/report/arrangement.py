"""Where each scenario goes: the paper's layout, extended to grids of any shape.

The paper has a block of rows for each n and a group of columns for each τ. Any further
factor that varies splits a study into several tables.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pcsrrr_sim.render.table import level_order
from pcsrrr_sim.study.report.summary import Outcome

Levels = tuple[tuple[str, str], ...]  # factors, each with its value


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
