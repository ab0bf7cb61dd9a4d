"""The sampler's inner loop, compiled: each slot in turn draws its predictor and its effects."""

from typing import NamedTuple

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.solver.kernels.compiling import compiled, entry_point, in_place

EMPTY = -1
NEGLIGIBLE = 30.0  # a predictor whose log odds are so far below the best is never drawn


class Slots(NamedTuple):
    """The L slots, in the basis where Σ is the identity and U is diagonal."""

    predictors: Ints  # (L,), or EMPTY
    effects: Floats  # (L, q)
    columns: Floats  # (L, p): each one's column of XᵀWX


class Conditional(NamedTuple):
    """All that a slot's draw depends on."""

    x: Floats  # (k, p)
    weights: Floats  # (k,): the diagonal of W
    cross: Floats  # (q, p): RᵀWX, for the present residuals R
    variances: Floats  # (q, p): of an effect, given the data
    log_odds: Floats  # (p,): against an empty slot, where ``cross`` is zero


@entry_point
def draw_slots(slots: Slots, given: Conditional, uniforms: Floats, normals: Floats) -> None:
    """Draw all slots in place, from (L,) uniform and (L, q) normal numbers."""
    p = len(given.log_odds)
    chances, are_current = np.empty(p + 1), False  # empty slots share them until one is filled
    for slot in range(len(uniforms)):
        before = slots.predictors[slot]
        if before != EMPTY:
            _add_slot(given.cross, slots, slot, 1.0)
        if before != EMPTY or not are_current:
            _put_cumulated_chances(chances, given)
        j = np.searchsorted(chances, uniforms[slot] * chances[p], side="right")
        are_current = j >= p
        slots.predictors[slot] = EMPTY if are_current else j
        if not are_current:
            if j != before:
                _put_column(slots.columns[slot], given, j)
            for k in range(len(given.cross)):
                variance = given.variances[k, j]
                noise = np.sqrt(variance) * normals[slot, k]
                slots.effects[slot, k] = variance * given.cross[k, j] + noise
            _add_slot(given.cross, slots, slot, -1.0)


@in_place
def _add_slot(cross: Floats, slots: Slots, slot: int, sign: float) -> None:
    for k in range(cross.shape[0]):
        effect = sign * slots.effects[slot, k]
        for j in range(cross.shape[1]):
            cross[k, j] += effect * slots.columns[slot, j]


@compiled
def _put_cumulated_chances(chances: Floats, given: Conditional) -> None:
    """Write the running sum of each predictor's chance, and last that of an empty slot."""
    logs = given.log_odds.copy()
    for k in range(given.cross.shape[0]):
        for j in range(len(logs)):
            logs[j] += 0.5 * given.variances[k, j] * given.cross[k, j] ** 2
    best, total = max(logs.max(), 0.0), 0.0
    for j in range(len(logs)):
        if logs[j] > best - NEGLIGIBLE:
            total += np.exp(logs[j] - best)
        chances[j] = total
    chances[len(logs)] = total + np.exp(-best)


@in_place
def _put_column(column: Floats, given: Conditional, predictor: int) -> None:
    for j in range(len(column)):
        column[j] = 0.0
    for i in range(len(given.x)):
        value = given.weights[i] * given.x[i, predictor]
        for j in range(len(column)):
            column[j] += value * given.x[i, j]
