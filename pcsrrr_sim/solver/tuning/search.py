"""Search a grid of models one axis at a time, through the best model so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.tuning.curves import Curve, Rule, bound_for, choose, is_clearly_above
from pcsrrr_sim.solver.tuning.folds import Folds
from pcsrrr_sim.solver.tuning.window import Window

Node = tuple[int, ...]  # a position on each axis
Watcher = Callable[[Model, float], None]  # told each model that is done, and its lowest error

PATIENCE = 3  # models along an axis that get worse and worse, but never clearly


class Search:
    """``axes`` maps fields of ``base`` to their values. Ties go to the earlier values."""

    def __init__(
        self,
        folds: Folds,
        base: Model,
        axes: Mapping[str, Sequence[Any]],
        grid: Callable[[Model], Floats],
        watcher: Watcher | None = None,
    ) -> None:
        self._folds, self._base, self._axes, self._grid = folds, base, axes, grid
        self._watcher = watcher
        self._windows: dict[Node, Window] = {}

    def everything(self) -> list[Curve]:
        for node in product(*(range(len(values)) for values in self._axes.values())):
            window = self._window(node)
            window.fill()
            self._note(node, window)
        return self._curves()

    def promising(self, rule: Rule) -> list[Curve]:
        """Stop along λ, and along each axis, where the error has clearly turned up."""
        axes = self._axes.items()
        self._visit(tuple(len(values) // 3 * (name == "theta") for name, values in axes), None)
        seen = None
        while seen != (seen := (len(self._windows), self._best())):
            for axis in range(len(axes)):
                self._scan(axis, self._best())
            if seen == (len(self._windows), self._best()):
                lowest = self._lowest_rank_in_contention()
                for axis in range(1, len(axes)):
                    self._scan(axis, lowest)
            if seen == (len(self._windows), self._best()):
                self._windows[self._best()].complete_head()
        if rule != "min":
            self._find_simplest(rule)
        return self._curves()

    def _lowest_rank_in_contention(self) -> Node:
        """A low rank and a penalty can do the same job, so it may be best with less of one."""
        best = self._windows[self._best()]
        left = {node: each for node, each in self._windows.items() if not _has_lost(each, best)}
        return min(left, key=lambda node: (node[0], left[node].least, node))

    def _scan(self, axis: int, origin: Node) -> None:
        """Go both ways from a model. The convex model, of full rank, is always tried."""
        name, values = list(self._axes.items())[axis]
        for step in (-1, 1):
            node, worsening = origin, 0
            while 0 <= (position := node[axis] + step) < len(values):
                previous, node = node, _moved(node, axis, position)
                window, best = self._visit(node, previous), self._windows[self._best()]
                worsening = worsening + 1 if window.least > self._windows[previous].least else 0
                if worsening >= PATIENCE or (worsening and _has_lost(window, best)):
                    break
            if name == "rank" and step == 1:
                self._visit(_moved(node, axis, len(values) - 1), node)

    def _find_simplest(self, rule: Rule) -> None:
        """Visit all models of the ranks that may come within the rule's bound."""
        bound = bound_for(rule, self._windows[self._best()].best_errors)
        while (lowest := min(n for n, w in self._windows.items() if w.least <= bound))[0]:
            lower = [self._windows[node].least for node in self._layer(lowest, lowest[0] - 1)]
            if min(lower) > bound:
                break
        for node in self._layer(lowest, lowest[0]):
            if self._windows[node].least <= bound:
                self._windows[node].complete_head()
        chosen = choose(self._curves(), rule).curve.model
        next(each for each in self._windows.values() if each.model == chosen).complete_head()

    def _layer(self, near: Node, rank: int) -> list[Node]:
        sizes = [len(values) for values in self._axes.values()]
        nodes = [(rank, *rest) for rest in product(*map(range, sizes[1:]))]
        for node in sorted(nodes, key=lambda node: _distance(node, near)):
            self._visit(node, min(self._windows, key=lambda known: _distance(known, node)))
        return nodes

    def _visit(self, node: Node, neighbour: Node | None) -> Window:
        if node not in self._windows:
            window = self._window(node)
            to_beat = self._windows[self._best()].least if self._windows else np.inf
            window.explore(None if neighbour is None else self._windows[neighbour], to_beat)
            self._note(node, window)
        return self._windows[node]

    def _window(self, node: Node) -> Window:
        values = {name: each[j] for (name, each), j in zip(self._axes.items(), node, strict=True)}
        model = replace(self._base, **values)
        return Window(self._folds, model, self._grid(model))

    def _note(self, node: Node, window: Window) -> None:
        self._windows[node] = window
        if self._watcher:
            self._watcher(window.model, window.least)

    def _best(self) -> Node:
        return min(self._windows, key=lambda node: (self._windows[node].least, node))

    def _curves(self) -> list[Curve]:
        return [curve for node in sorted(self._windows) for curve in self._windows[node].curves()]


def _has_lost(window: Window, best: Window) -> bool:
    return is_clearly_above(window.best_errors, best.best_errors)


def _moved(node: Node, axis: int, position: int) -> Node:
    return (*node[:axis], position, *node[axis + 1 :])


def _distance(first: Node, second: Node) -> int:
    return sum(abs(a - b) for a, b in zip(first, second, strict=True))
