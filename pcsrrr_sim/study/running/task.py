"""The unit of work: one replicate of one scenario, for the methods that lack it."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim.common.arrays import Ints
from pcsrrr_sim.common.messages import StudyError
from pcsrrr_sim.solver.data.dataset import Dataset, splits_of
from pcsrrr_sim.solver.data.sharing import stopwatch
from pcsrrr_sim.solver.warmup import solver_ready
from pcsrrr_sim.study.designs.draw import Draw, Scenario, is_same_data, scenario_key, stream_values
from pcsrrr_sim.study.methods.fit import Fit, Job, Method
from pcsrrr_sim.study.metrics import UsersMetric, from_values, measure, pack, unpack
from pcsrrr_sim.study.plugins.plugin import explain
from pcsrrr_sim.study.records import (
    OTHER_DATA,
    CutOff,
    Measurement,
    Record,
    Result,
    one_line,
    stream,
)

Step = tuple[str, Result] | None
# Seconds. A quicker first call has compiled nothing, and to a longer one that adds little.
QUICK, LONG = 0.05, 300
_warm: set[str] = set()  # the plug-ins that this process has called


@dataclass(frozen=True)
class Task:
    """The unit of work: draw one replicate's data, and fit and measure methods on it."""

    scenario: Scenario
    replicate: int  # from 1
    seed: int
    folds: int
    methods: dict[str, Method] = field(default_factory=dict)  # to fit, by key
    metrics: dict[str, UsersMetric] = field(default_factory=dict)
    stored: dict[str, Result] = field(default_factory=dict)  # fits that lack a metric, by key
    timeout: float | None = None  # seconds for one fit
    validation: int = 0  # further rows to tune on, in place of the folds
    shared: tuple[str, ...] = ()  # factors that are left out of the seed
    checksum: float | None = None  # of the data, if they were drawn before
    run_id: str = ""  # of the config, which decides the processes that may run it

    @property
    def scenario_key(self) -> str:
        return scenario_key(self.scenario, self.seed, self.folds, self.validation, self.shared)

    @property
    def keys(self) -> list[str]:
        """The methods' keys, in the order in which their results come."""
        return [*self.methods, *self.stored]

    def without(self, keys: Iterable[str]) -> "Task":
        done = set(keys)
        methods = {key: each for key, each in self.methods.items() if key not in done}
        stored = {key: each for key, each in self.stored.items() if key not in done}
        return replace(self, methods=methods, stored=stored)

    def failed(self, key: str, failure: Record) -> Result:
        """Return the result of a key whose work could not be done. A stored fit itself stands."""
        if key in self.methods:
            return Result(failure)
        if not self.metrics and not self.stored[key].record.values:  # a spot check of the data
            return Result(failure)
        record, blank = self.stored[key].record, Measurement(None, failure.message, failure.cut_off)
        own = {metric.key: blank for metric in self.metrics.values()} | record.own_metrics
        return Result(replace(record, own_metrics=own))

    def draw(self) -> tuple[Draw, Ints]:
        """Return the data, and each training row's fold, from 1."""
        draw = self.scenario.draw(self._stream("data"), self.validation)
        units, noun = np.arange(len(draw.X)), "rows"
        if draw.subjects is not None:
            units, noun = np.unique(draw.subjects, return_inverse=True)[1], "subjects"
        count = units.max() + 1
        if self.folds > count:
            raise ValueError(f"{self.folds} folds need more than {count} {noun}")
        return draw, (self._stream("folds").permutation(count) % self.folds + 1)[units]

    def run(self, catch: bool = True) -> dict[str, Result]:
        """Return each key's result. With ``catch``, errors become records too."""
        return dict(filter(None, self.steps(catch)))

    def steps(self, catch: bool = True) -> Iterator[Step]:
        """Yield each key's result. None is yielded as its start-up ends, and its time begins."""
        errors = (Exception, SystemExit) if catch else ()
        with solver_ready():
            try:
                draw, fold = self.draw()
            except errors as error:
                failure = Record.failure(
                    f"drawing the data: {explain(error)}", cut_off=CutOff.by(error)
                )
                yield from ((key, self.failed(key, failure)) for key in self.keys)
                return
            checksum = draw.checksum()
            if self.checksum is not None and not is_same_data(self.checksum, checksum):
                failure = Record.failure(OTHER_DATA, has_other_data=True)
                yield from ((key, Result(failure)) for key in self.keys)
                return
            noise = draw.noise_checksum() if self.scenario.plugin else None
            seed = int(self._stream("methods").integers(2**32))
            datasets: dict[bool, Dataset] = {}  # methods share their cross-products
            shows = any(each.sees_fit for each in self.metrics.values())
            for key, method in self.methods.items():
                intercept = method.settings.get("fit_intercept", True)
                if intercept not in datasets:
                    datasets[intercept] = self._dataset(draw, fold, intercept)
                job = Job(datasets[intercept], draw, fold, seed, list(draw.warnings), shows)
                try:
                    method.prepare()
                    yield None
                    record, coefs = yield from self._fit(method, job)
                except StudyError:
                    raise
                except errors as error:
                    record, coefs = Record.failure(explain(error), cut_off=CutOff.by(error)), None
                record = replace(record, warning=_as_text(job.notes), checksum=checksum)
                yield key, Result(replace(record, noise_checksum=noise), coefs)
            for key, earlier in self.stored.items():
                yield None
                record = self._measure_again(earlier, draw, seed)
                yield key, Result(replace(record, checksum=checksum))

    def _dataset(self, draw: Draw, fold: Ints, fit_intercept: bool) -> Dataset:
        X, Y = draw.X, draw.Y
        if draw.imputed is not None:  # each fold fills these cells by its own means
            X = np.where(draw.imputed, np.nan, X)
        if draw.validation is None:
            return Dataset(X, Y, splits_of(fold), fit_intercept)
        X, Y = np.vstack([X, draw.validation[0]]), np.vstack([Y, draw.validation[1]])
        train, further = np.split(np.arange(len(X)), [len(draw.X)])
        return Dataset(X, Y, [(train, further)], fit_intercept, rows=train)

    def _fit(self, method: Method, job: Job) -> Generator[None, None, Result]:
        """Fit and measure. A process repeats its first call of users' code, to time it."""
        with stopwatch() as watch:
            fit = method.fit(job)
        if method.plugin and method.plugin.fingerprint not in _warm:
            _warm.add(method.plugin.fingerprint)
            if QUICK < watch.seconds < LONG:
                yield None
                with suppress(Exception), stopwatch() as watch:
                    method.fit(replace(job, notes=[]))
        if fit.coefs is None and self.scenario.plugin and job.draw.has_undeclared_intercept():
            cause = "Y has an intercept, which counts as this non-linear method's error"
            job.notes.append(UserWarning(f"{cause}. Let the generator return it as intercept"))
        record = Record(
            "unconverged" if fit.convergence_message else "ok",
            one_line(fit.convergence_message),
            values={**fit.details, "seconds": round(watch.seconds, 4), **measure(fit, job.draw)},
            reported=fit.reported,
            own_metrics={m.key: m.measure(fit, job.draw, job.seed) for m in self.metrics.values()},
        )
        if fit.coefs is None or fit.intercept is None:
            return Result(record)
        return Result(record, pack(fit.coefs, fit.intercept))

    def _measure_again(self, earlier: Result, draw: Draw, seed: int) -> Record:
        record, packed = earlier
        if packed is None:
            return replace(record, values=from_values(record.values, draw) | record.values)
        fit = Fit.linear(*unpack(packed, draw.X.shape[1], draw.Y.shape[1]), record.values)
        lacking = [each for each in self.metrics.values() if each.key not in record.own_metrics]
        own = record.own_metrics | {each.key: each.measure(fit, draw, seed) for each in lacking}
        return replace(record, values=measure(fit, draw) | record.values, own_metrics=own)

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, stream_values(self.scenario, self.shared), self.replicate, purpose)


def _as_text(notes: list[Warning]) -> str:
    """Join a fit's warnings, but for that of non-convergence, which is the record's message."""
    said = (str(note) for note in notes if not isinstance(note, ConvergenceWarning))
    return one_line("; ".join(dict.fromkeys(said)))
