"""Measure a fit, when it is made or later from its stored coefficients."""

import math
import time
from copy import deepcopy
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.metrics import METRICS, Counts, recorded
from pcsrrr_sim.study.plugins.contract import number
from pcsrrr_sim.study.plugins.plugin import Plugin, explain, loaded, users_code
from pcsrrr_sim.study.records import CutOff, Measurement, Values, one_line


@dataclass(frozen=True)
class UsersMetric:
    """A user's function that scores a fit. ``better`` is -1 for lower and 1 for higher."""

    plugin: Plugin
    fingerprint: str
    heading: str
    better: int
    sees_fit: bool = False  # as its third argument

    @property
    def key(self) -> str:
        """Its name in a stored record, which changes with its source."""
        return f"metric {digest(self.fingerprint)}"

    def measure(self, fit: Fit, draw: Draw, seed: int) -> Measurement:
        """Score a fit. An error leaves a blank and a warning, and the fit itself stands."""
        if fit.coefs is None and not self.sees_fit:
            return Measurement()
        arguments = [deepcopy(fit.coefs), _users_view(draw)]
        if self.sees_fit:
            entries = deepcopy(fit.details | fit.entries | {"intercept": fit.intercept})
            arguments.append(SimpleNamespace(**entries | {"predict": fit.predict}))
        notes: list[Warning] = []
        try:
            function = loaded(self.plugin)
            with users_code(seed, notes):
                result = function(*arguments)
        except (Exception, SystemExit) as error:
            return Measurement(None, one_line(explain(error)), CutOff.by(error))
        value = number(result)
        if value is None or not math.isfinite(value):
            return Measurement(None, one_line(f"it is {result}, and not one finite number"))
        return Measurement(value, one_line(str(notes[-1])) if notes else "", None, time.time())


def _users_view(draw: Draw) -> SimpleNamespace:
    """Copy a replicate's data, so that a metric cannot change them for the next."""
    usual = {name: getattr(draw, name) for name in ("X", "Y", "B", "X_test", "Y_test")}
    return SimpleNamespace(**deepcopy(usual | draw.extras), groups=draw.groups_for_users())


def measure(fit: Fit, draw: Draw) -> Values:
    """Return every built-in metric. None stands for one that does not apply to this fit."""
    values: Values = {name: METRICS[name].measure(fit, draw) for name in recorded(draw.B is None)}
    chosen = None if fit.coefs is None else np.delete(fit.coefs.any(axis=1), list(draw.unpenalized))
    values["selected"] = None if chosen is None else int(chosen.sum())
    return values | _derived(fit.details | values, draw)


def _derived(values: Values, draw: Draw) -> Values:
    """Return the metrics of a simulation that follow from a fit's other values and its data."""
    if draw.B is None:
        return {}
    derived = {k: each.of_values(values, draw) for k, each in METRICS.items() if each.of_values}
    rank = values.get("rank")  # a user's generator does not state its own, but its B shows it
    found = None if rank is None else int(rank == np.linalg.matrix_rank(draw.B))
    return derived | {"rank_found": found}


def from_values(values: Values, draw: Draw) -> Values:
    """Return the metrics that a fit's recorded values imply, where it kept no coefficients."""
    if draw.B is None or values.get("selected") is None:
        return _derived(values, draw)
    active = int(draw.B.any(axis=1).sum())
    found = round((values["tpr"] or 0) * active)
    false = values["selected"] - found
    counts = Counts(found, false, active - found, len(draw.B) - active - false)
    rates = {name: each.of_counts(counts) for name, each in METRICS.items() if each.of_counts}
    return rates | _derived(values, draw)


def pack(coefs: Floats, intercept: Floats) -> bytes:
    """Pack a fit: a bit for each predictor, and then the intercept and the non-zero rows."""
    chosen = coefs.any(axis=1)
    return (
        np.packbits(chosen).tobytes()
        + np.vstack([intercept, coefs[chosen]]).astype("<f8").tobytes()
    )


def unpack(packed: bytes, p: int, q: int) -> tuple[Floats, Floats]:
    """Undo :func:`pack`: return (p, q) coefficients and the (q,) intercept."""
    start = math.ceil(p / 8)
    chosen = np.unpackbits(np.frombuffer(packed, np.uint8, start), count=p) > 0
    rows, coefs = np.frombuffer(packed[start:], "<f8").reshape(-1, q), np.zeros((p, q))
    coefs[chosen] = rows[1:]
    return coefs, rows[0]
