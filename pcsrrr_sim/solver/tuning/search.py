"""Search a grid of models one parameter at a time, through the best model so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.tuning.folds import (
    STANDARD_ERRORS,
    Curve,
    Folds,
    Rule,
    bound_for,
    choose,
    is_clearly_above,
)
from pcsrrr_sim.solver.tuning.path_search import PathSearch

Node = tuple[int, ...]  # a model, as its position on each axis
Watcher = Callable[[Model, float], None]  # told each model that is done, and its lowest error

RANK = 0  # the first axis


class Search:
    """The search over a grid of models.

    ``axes`` maps fields of ``base`` to their values, the rank first.

    ``grid`` gives a model's values of λ. Ties go to the earlier values.
    """

    def __init__(
        self,
        folds: Folds,
        base: Model,
        axes: Mapping[str, Sequence[Any]],
        grid: Callable[[Model], Floats],
        watcher: Watcher | None = None,
    ) -> None:
        self._folds, self._base, self._axes, self._grid = folds, base, axes, grid
        self._sizes = [len(values) for values in axes.values()]
        self._watcher = watcher
        self._paths: dict[Node, PathSearch] = {}

    def whole_grid(self) -> list[Curve]:
        """Compute every model at every λ."""
        for node in product(*map(range, self._sizes)):
            path = self._new_path(node)
            path.compute_all()
            self._record(node, path)
        return self._curves()

    def search(self, rule: Rule) -> list[Curve]:
        """Compute as much of the grid as it takes to make the rule's choice."""
        origin = tuple(_first_position(name, values) for name, values in self._axes.items())
        self._visit(_moved(origin, RANK, self._sizes[RANK] - 1))
        self._visit(origin)
        while True:
            before = len(self._paths), self._best()
            for axis in range(len(self._sizes)):
                self._scan(axis, self._best())
            if before != (len(self._paths), self._best()):
                continue
            # Rank and the penalties can do the same job, so another rank may win with other ones.
            for node in self._extreme_ranks_in_contention():
                for axis in range(RANK + 1, len(self._sizes)):
                    self._scan(axis, node)
            self._paths[self._best()].complete()
            if before == (len(self._paths), self._best()):
                break
        if rule != "min":
            self._find_simplest(rule)
        return self._curves()

    def _scan(self, axis: int, origin: Node) -> None:
        """Go both ways from a model, until the error is rising and clearly above the best."""
        for direction in (-1, 1):
            node = origin
            while 0 <= node[axis] + direction < self._sizes[axis]:
                previous = self._paths[node]
                node = _moved(node, axis, node[axis] + direction)
                path = self._visit(node)
                doubt = STANDARD_ERRORS if axis == RANK else path.doubt  # a lower rank is cheaper
                if path.least > previous.least and self._has_lost(path, doubt):
                    break

    def _has_lost(self, path: PathSearch, doubt: float = STANDARD_ERRORS) -> bool:
        best = self._paths[self._best()].best_errors
        return is_clearly_above(path.best_errors, best, self._folds.shares, doubt)

    def _extreme_ranks_in_contention(self) -> tuple[Node, Node]:
        """Return the best models of the lowest and highest ranks that have not clearly lost."""
        cheap = [node for node, path in self._paths.items() if not path.is_costly]
        contenders = [n for n in (self._best(), *cheap) if not self._has_lost(self._paths[n])]
        contenders.sort(key=lambda node: (self._paths[node].least, node))
        return min(contenders, key=itemgetter(RANK)), max(contenders, key=itemgetter(RANK))

    def _find_simplest(self, rule: Rule) -> None:
        """Visit every model of the lowest rank within the rule's bound, and of the rank below."""
        bound = bound_for(rule, choose(self._curves(), "min").curve)
        rank = min(node[RANK] for node, path in self._paths.items() if path.least <= bound)
        while rank > 0 and any(path.least <= bound for path in self._visit_rank(rank - 1, bound)):
            rank -= 1
        for path in self._visit_rank(rank, bound):
            if path.least <= bound:
                path.complete()
        chosen = choose(self._curves(), rule).curve.model
        next(path for path in self._paths.values() if path.model == chosen).complete()

    def _visit_rank(self, rank: int, to_beat: float) -> list[PathSearch]:
        best = self._best()
        nodes = [(rank, *rest) for rest in product(*map(range, self._sizes[RANK + 1 :]))]
        nodes.sort(key=lambda node: _distance(node, best))
        return [self._visit(node, to_beat) for node in nodes]

    def _visit(self, node: Node, to_beat: float | None = None) -> PathSearch:
        """Search a model's path, if it is new, starting from the nearest one that is known."""
        if node in self._paths:
            return self._paths[node]
        path = self._new_path(node)
        if self._paths:
            nearest = min(self._paths, key=lambda n: (_distance(n, node), self._paths[n].least))
            path.search(self._paths[nearest], to_beat or self._paths[self._best()].least)
        else:
            path.search(None, np.inf)
        self._record(node, path)
        return path

    def _new_path(self, node: Node) -> PathSearch:
        values = {name: each[j] for (name, each), j in zip(self._axes.items(), node, strict=True)}
        model = replace(self._base, **values)
        return PathSearch(self._folds, model, self._grid(model))

    def _record(self, node: Node, path: PathSearch) -> None:
        self._paths[node] = path
        if self._watcher:
            self._watcher(path.model, path.least)

    def _best(self) -> Node:
        return min(self._paths, key=lambda node: (self._paths[node].least, node))

    def _curves(self) -> list[Curve]:
        return [curve for node in sorted(self._paths) for curve in self._paths[node].curves()]


def _first_position(name: str, values: Sequence[Any]) -> int:
    """Start with no θ, which is cheapest, or else in the middle of the θs that were asked for."""
    return len(values) // 2 if name == "theta" and values[0] > 0 else 0


def _moved(node: Node, axis: int, position: int) -> Node:
    return (*node[:axis], position, *node[axis + 1 :])


def _distance(first: Node, second: Node) -> int:
    return sum(abs(a - b) for a, b in zip(first, second, strict=True))
