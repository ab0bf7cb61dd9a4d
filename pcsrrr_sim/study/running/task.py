"""The unit of work: one replicate of one scenario, for the methods that lack it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim.arrays import Ints
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.warmup import solver_ready
from pcsrrr_sim.study.designs.draw import Draw, Scenario
from pcsrrr_sim.study.identity import stream
from pcsrrr_sim.study.measuring import UsersMetric, from_rates, measure, pack, unpack
from pcsrrr_sim.study.methods.fit import Fit, Job, Method
from pcsrrr_sim.study.plugins.calling import explain
from pcsrrr_sim.study.records import WARNING, Record, failure, one_line


class Result(NamedTuple):
    record: Record
    coefs: bytes | None = None  # packed


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    replicate: int  # from 1
    seed: int
    folds: int
    methods: dict[str, Method]  # to fit, by key
    metrics: dict[str, UsersMetric] = field(default_factory=dict)
    stored: dict[str, Result] = field(default_factory=dict)  # fits that lack a metric, by key
    timeout: float | None = None  # seconds for one fit

    def draw(self) -> tuple[Draw, Ints]:
        """Return the data, and each training row's fold, from 1."""
        draw = self.scenario.draw(self._stream("data"))
        units, noun = np.arange(len(draw.X)), "rows"
        if draw.subjects is not None:
            units, noun = np.unique(draw.subjects, return_inverse=True)[1], "subjects"
        if self.folds > (count := units.max() + 1):
            raise ValueError(f"{self.folds} folds need more than {count} {noun}")
        return draw, (self._stream("folds").permutation(count) % self.folds + 1)[units]

    def run(
        self, catch: bool = True, starting: Callable[[str], object] = len
    ) -> Iterator[tuple[str, Result]]:
        """Yield each key's result in this process. With ``catch``, errors become records too.

        ``starting`` is told each key once its start-up is over, and its time begins to count.
        """
        errors = (Exception, SystemExit) if catch else ()
        with solver_ready():
            try:
                draw, fold = self.draw()
            except errors as error:
                cause = failure(f"drawing the data: {explain(error)}")
                yield from ((key, Result(cause)) for key in self.methods)
                return
            numbers, seed = range(1, self.folds + 1), int(self._stream("methods").integers(2**32))
            splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in numbers]
            datasets: dict[bool, Dataset] = {}
            for key, method in self.methods.items():
                intercept = method.settings.get("fit_intercept", True)
                dataset = datasets.setdefault(intercept, Dataset(draw.X, draw.Y, splits, intercept))
                job = Job(dataset, draw, fold, seed, list(draw.warnings))
                try:
                    method.prepare()
                    starting(key)
                    result = self._fit(method, job)
                except errors as error:
                    result = Result(failure(explain(error)))
                yield key, Result(result.record | {WARNING: _as_text(job.notes)}, result.coefs)
            for key, earlier in self.stored.items():
                starting(key)
                yield key, self._measure_again(earlier, draw, seed)

    def _fit(self, method: Method, job: Job) -> Result:
        start = time.perf_counter()
        fit = method.fit(job)
        record = {
            **fit.details,
            "seconds": round(time.perf_counter() - start, 3),
            **measure(fit, job.draw, self.metrics, job.seed),
            "converged": not fit.complaint,
            "status": "unconverged" if fit.complaint else "ok",
            "message": one_line(fit.complaint),
        }
        if fit.coefs is None or fit.intercept is None:
            return Result(record)
        return Result(record, pack(fit.coefs, fit.intercept))

    def _measure_again(self, earlier: Result, draw: Draw, seed: int) -> Result:
        record, packed = earlier
        if packed is None:
            return Result(from_rates(record, draw) | record)
        fit = Fit.linear(*unpack(packed, draw.X.shape[1], draw.Y.shape[1]), {})
        new = {name: each for name, each in self.metrics.items() if each.key not in record}
        return Result(measure(fit, draw, new, seed) | record)

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, self.scenario.seed_values, self.replicate, purpose)


def _as_text(notes: list[Warning]) -> str:
    """A warning of non-convergence is in the record's message already."""
    said = (str(note) for note in notes if not isinstance(note, ConvergenceWarning))
    return one_line("; ".join(dict.fromkeys(said)))
