"""CV curves along λ, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.relax import Refit

Rule = Literal["min", "1se", "close"]

CLOSE = 0.002  # of the lowest error, within which the rule "close" sees no difference

# An error is clearly above the best if it is so by this many standard errors of the folds' paired
# differences, and by this share: five folds can agree on a difference that is too small to matter.
STANDARD_ERRORS = 2.0
CLEAR_SHARE = 0.005


@dataclass(frozen=True)
class Curve:
    """One model's held-out errors, on the part of its grid that was computed."""

    model: Model
    refit: Refit | None
    first: int  # the position of lams[0] in the grid
    lams: Floats
    errors: Floats  # (values, folds)
    converged: Bools  # (values, folds)

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.errors.mean(axis=1))

    @property
    def standard_error(self) -> Floats:
        return standard_error(self.errors)


class Choice(NamedTuple):
    """A point of the grid: one model's CV curve, and a position along its λ."""

    curve: Curve
    position: int


def choose(curves: Sequence[Curve], rule: Rule) -> Choice:
    """Take the lowest error, or the simplest model whose error is within the rule's bound.

    Simplest is the lowest rank, and then the largest λα. Ties go to the earlier curve.
    """
    best = min(curves, key=lambda curve: curve.mean.min())
    position = int(best.mean.argmin())
    if rule == "min":
        return Choice(best, position)
    bound = bound_for(rule, best.errors[position])

    def complexity(choice: Choice) -> tuple[float, ...]:
        curve, at = choice
        l1 = np.float32(curve.model.alpha * curve.lams[at])  # equal but for rounding is equal
        return curve.model.rank, -float(l1), curve.mean[at]

    near = [curve for curve in curves if curve.mean.min() <= bound]
    return min((Choice(c, int(np.argmax(c.mean <= bound))) for c in near), key=complexity)


def bound_for(rule: Rule, best: Floats) -> float:
    """Return the highest error that is as good as the best, whose folds' errors are given."""
    margin = CLOSE * best.mean() if rule == "close" else standard_error(best)
    return float(best.mean() + margin) * (1 + 1e-12)  # so that rounding cannot exclude the best


def standard_error(errors: Floats) -> Floats:
    """Of the mean over folds, which are the last axis."""
    folds = errors.shape[-1]
    return np.asarray(errors.std(axis=-1) / np.sqrt(max(folds - 1, 1)))


def is_clearly_above(errors: Floats, best: Floats) -> bool:
    """Compare two models by their errors on the same folds."""
    rise = errors - best
    return bool(
        rise.mean() > max(CLEAR_SHARE * best.mean(), STANDARD_ERRORS * standard_error(rise))
    )
