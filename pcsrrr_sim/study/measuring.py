"""Measure a fit, when it is made or later from its stored coefficients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.metrics import METRICS, Counts, recorded
from pcsrrr_sim.study.plugins.calling import explain, users_code
from pcsrrr_sim.study.plugins.finding import Plugin
from pcsrrr_sim.study.records import WARNING, Record, one_line


@dataclass(frozen=True)
class UsersMetric:
    plugin: Plugin
    fingerprint: str
    heading: str
    better: int

    @property
    def key(self) -> str:
        """Its name in a stored record, which changes with its source."""
        return f"metric {digest(self.fingerprint)}"

    def measure(self, coefs: Floats | None, draw: Draw, seed: int) -> Record:
        """A metric that raises an error leaves a blank and a warning; the fit itself stands."""
        if coefs is None:
            return {self.key: None}
        arrays = {name: getattr(draw, name) for name in ("X", "Y", "B", "X_test", "Y_test")}
        copies = {name: None if each is None else each.copy() for name, each in arrays.items()}
        notes: list[Warning] = []
        try:
            with users_code(seed, notes):
                data = SimpleNamespace(**copies, groups=draw.groups_for_users())
                value = float(self.plugin.load()(coefs.copy(), data))
            said = [str(each) for each in notes] + [f"it is {value}"] * (not math.isfinite(value))
        except (Exception, SystemExit) as error:
            value, said = math.nan, [explain(error)]
        trouble = {f"{self.key} {WARNING}": one_line(said[-1])} if said else {}
        return {self.key: value if math.isfinite(value) else None, **trouble}


def measure(fit: Fit, draw: Draw, own: Mapping[str, UsersMetric], seed: int) -> Record:
    """Return every metric. None stands for one that does not apply to this fit."""
    record: Record = {name: METRICS[name].measure(fit, draw) for name in recorded(draw.B is None)}
    chosen = None if fit.coefs is None else np.delete(fit.coefs.any(axis=1), list(draw.unpenalized))
    record["selected"] = None if chosen is None else int(chosen.sum())
    for metric in own.values():
        record |= metric.measure(fit.coefs, draw, seed)
    return record


def from_rates(record: Record, draw: Draw) -> Record:
    """Return the metrics of selection that a record implies, where it kept no coefficients."""
    if draw.B is None or record.get("selected") is None:
        return {}
    acting = int(draw.B.any(axis=1).sum())
    found = round((record["tpr"] or 0) * acting)
    false = record["selected"] - found
    counts = Counts(found, false, acting - found, len(draw.B) - acting - false)
    return {name: each.of_counts(counts) for name, each in METRICS.items() if each.of_counts}


def pack(coefs: Floats, intercept: Floats) -> bytes:
    """A bit for each predictor, and then every digit of the intercept and the non-zero rows."""
    chosen = coefs.any(axis=1)
    return (
        np.packbits(chosen).tobytes()
        + np.vstack([intercept, coefs[chosen]]).astype("<f8").tobytes()
    )


def unpack(packed: bytes, p: int, q: int) -> tuple[Floats, Floats]:
    chosen = np.unpackbits(np.frombuffer(packed, np.uint8, start := -(-p // 8)), count=p) > 0
    rows, coefs = np.frombuffer(packed[start:], "<f8").reshape(-1, q), np.zeros((p, q))
    coefs[chosen] = rows[1:]
    return coefs, rows[0]
