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
MOST_GIVEN_AWAY = 0.5  # of a clear gain over the empty model, with scaled responses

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
    shares: Floats  # (folds,): of the held-out cells, over which the errors are pooled

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.errors @ self.shares)

    @property
    def standard_error(self) -> Floats:
        return standard_error(self.errors, self.shares)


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
    bound = bound_for(rule, best)

    def complexity(choice: Choice) -> tuple[float, ...]:
        curve, at = choice
        l1 = np.float32(curve.model.alpha * curve.lams[at])  # equal but for rounding is equal
        return curve.model.rank, -float(l1), curve.mean[at]

    near = [curve for curve in curves if curve.mean.min() <= bound]
    return min((Choice(c, int(np.argmax(c.mean <= bound))) for c in near), key=complexity)


def bound_for(rule: Rule, best: Curve) -> float:
    """Return the highest error that is as good as the lowest, which is on this curve.

    Scaling gives a response that is nearly constant a few huge errors, the same in every model.
    They inflate the standard error, so it may not give away much of a gain that the folds agree on.
    """
    at = int(best.mean.argmin())
    margin = CLOSE * best.mean[at] if rule == "close" else best.standard_error[at]
    if best.model.scale_y and is_clearly_above(best.errors[0], best.errors[at], best.shares):
        margin = min(margin, MOST_GIVEN_AWAY * (best.mean[0] - best.mean[at]))
    return float(best.mean[at] + margin) * (1 + 1e-12)  # so that rounding cannot exclude the best


def standard_error(errors: Floats, shares: Floats) -> Floats:
    """Return the standard error of the pooled CV error.

    Folds are the last axis, and one's variance falls with its size.
    """
    spread = np.square(errors - (errors @ shares)[..., None]) @ shares
    return np.asarray(np.sqrt(spread / max(len(shares) - 1, 1)))


def is_clearly_above(
    errors: Floats, best: Floats, shares: Floats, doubt: float = STANDARD_ERRORS
) -> bool:
    """Compare two models by their errors on the same folds. ``doubt`` is in standard errors."""
    rise = errors - best
    least = max(CLEAR_SHARE * float(best @ shares), doubt * float(standard_error(rise, shares)))
    return bool(rise @ shares > least)
