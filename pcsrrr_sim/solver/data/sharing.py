"""Work that several fits share, and what it would have cost each of them alone."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")
Costs = dict[object, float]  # the seconds that each piece of shared work took
Cache = dict[Hashable, tuple[Any, Costs]]


@dataclass
class Stopwatch:
    """The time of some work, with the shared work that it used, whoever paid for that."""

    own: float = 0.0
    used: Costs = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return self.own + sum(self.used.values())


_running: ContextVar[Stopwatch | None] = ContextVar("running", default=None)


@contextmanager
def stopwatch() -> Iterator[Stopwatch]:
    """Time some work. Any stopwatch that is running already stands still meanwhile."""
    outer, watch, start = _running.get(), Stopwatch(), time.perf_counter()
    token = _running.set(watch)
    try:
        yield watch
    finally:
        _running.reset(token)
        elapsed = time.perf_counter() - start
        watch.own += elapsed
        if outer is not None:
            outer.own -= elapsed


def shared(cache: Cache, key: Hashable, compute: Callable[[], T]) -> T:
    """Return a cached value, computing it if need be. The running stopwatch is charged for it."""
    entry = cache.get(key)
    if entry is None:
        with stopwatch() as watch:
            computed = compute()
        entry = cache[key] = computed, watch.used | {object(): watch.own}
    running = _running.get()
    if running is not None:
        running.used |= entry[1]
    value: T = entry[0]
    return value
