"""The unit of work: one replicate of one scenario, for the methods that lack it."""

import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from pcsrrr_sim.arrays import Ints
from pcsrrr_sim.solver.dataset import Dataset
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.designs.paper import Draw
from pcsrrr_sim.study.designs.scenarios import Scenario
from pcsrrr_sim.study.identity import digest, stream
from pcsrrr_sim.study.methods.kinds import Method
from pcsrrr_sim.study.metrics import measure
from pcsrrr_sim.study.plugins import explain
from pcsrrr_sim.study.records import Record, failure

REVISION = 1  # raise it when a release changes results, so that old and new never mix


def method_key(method: Method) -> str:
    return digest(REVISION, method.settings)


def scenario_key(scenario: Scenario, seed: int, folds: int) -> str:
    return digest(REVISION, seed, folds, scenario.fingerprint, scenario.seed_values)


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    replicate: int  # from 1
    seed: int
    folds: int
    methods: dict[str, Method]  # by key

    def draw(self) -> tuple[Draw, Ints]:
        """Return the data, and each training row's fold, from 1."""
        draw = self.scenario.draw(self._stream("data"))
        if self.folds > len(draw.X):
            raise ValueError(f"{self.folds} folds need more than {len(draw.X)} rows")
        return draw, self._stream("folds").permutation(len(draw.X)) % self.folds + 1

    def run(self, catch: bool = True) -> dict[str, Record]:
        """Return a record for each method. With ``catch``, errors become records too."""
        errors = (Exception, SystemExit) if catch else ()
        ensure_compiled()
        _use_one_thread()
        try:
            draw, fold = self.draw()
        except errors as error:
            return dict.fromkeys(self.methods, failure(f"drawing the data: {explain(error)}"))
        numbers = range(1, self.folds + 1)
        splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in numbers]
        datasets: dict[bool, Dataset] = {}
        records = {}
        for key, method in self.methods.items():
            intercept = method.settings.get("fit_intercept", True)
            dataset = datasets.setdefault(intercept, Dataset(draw.X, draw.Y, splits, intercept))
            try:
                records[key] = self._record(method, dataset, draw)
            except errors as error:
                records[key] = failure(explain(error))
        return records

    def one_by_one(self) -> list["Task"]:
        return [replace(self, methods={key: method}) for key, method in self.methods.items()]

    def died(self) -> dict[str, Record]:
        cause = "its worker process died, perhaps by a crash or for lack of memory"
        return dict.fromkeys(self.methods, failure(cause))

    def _record(self, method: Method, dataset: Dataset, draw: Draw) -> Record:
        start = time.perf_counter()
        fit = method.fit(dataset, draw.groups, int(self._stream("methods").integers(2**32)))
        return {
            **fit.details,
            "seconds": round(time.perf_counter() - start, 3),
            **measure(fit, draw),
            "converged": not fit.complaint,
            "status": "unconverged" if fit.complaint else "ok",
            "message": failure(fit.complaint)["message"],
        }

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, self.scenario.seed_values, self.replicate, purpose)


@cache
def _use_one_thread() -> None:
    """Sums then have one order, so results do not depend on how the study is run."""
    threadpool_limits(1)
