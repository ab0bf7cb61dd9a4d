"""Groups of predictors, made disjoint by copying those that several groups share."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcsrrr_sim.arrays import Ints


@dataclass(frozen=True)
class Groups:
    """The solver's columns: the predictor that each one copies, and its group."""

    source: tuple[int, ...]
    label: tuple[int, ...]

    @classmethod
    def single(cls, p: int) -> "Groups":
        return cls(tuple(range(p)), (0,) * p)

    @classmethod
    def from_members(cls, members: Iterable[Iterable[int]], p: int) -> "Groups":
        """Give each membership a column. A predictor in no group is a group of its own."""
        sets = [{int(column) for column in group} for group in members]
        sets += [{column} for column in sorted(set(range(p)).difference(*sets))]
        pairs = sorted(
            (column, k) for k, group in enumerate(filter(None, sets)) for column in group
        )
        source, label = zip(*pairs, strict=True)
        return cls(source, label)

    @property
    def overlap(self) -> bool:
        return len(self.source) > self.source[-1] + 1

    @cached_property
    def labels(self) -> Ints:
        return np.array(self.label)

    @cached_property
    def members(self) -> list[Ints]:
        """The solver's columns in each group."""
        order = np.argsort(self.label, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.label))[:-1])
