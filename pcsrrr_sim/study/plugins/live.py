"""Classes and functions that are handed over as objects, as from a notebook.

Such an object is pickled with the user's modules by value, so a worker runs just what the caller
holds. Nothing shows that an object in another process is the same, so its fits are reused only in
the process that made them.
The global random states go by name, so that each replicate's seed reaches them.
"""

import functools
import io
import pickle
import random
import sys
import types
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from pcsrrr_sim.common.messages import warn
from pcsrrr_sim.study.plugins.plugin import Input, is_users_source
from pcsrrr_sim.study.records import hash_of

LIVE = "<python>"  # stands for the module, where a config is written down

_THIS_PROCESS = uuid.uuid4().bytes
_CACHED_FUNCTION = type(functools.cache(len))


@dataclass(frozen=True)
class LivePlugin:
    """A function or estimator handed over from Python, as the pickle that workers receive."""

    name: str
    payload: bytes
    fingerprint: str
    module: str = LIVE
    inputs: Mapping[str, Input] = field(default_factory=dict)  # it has no file

    @classmethod
    def of(cls, thing: Any) -> "LivePlugin":
        name = name_of(thing)
        try:
            with _users_modules_by_value():
                payload = _dumps(thing)
        except (TypeError, pickle.PicklingError) as error:
            payload = _dumps(thing)
            warn(f"{name} cannot be copied whole ({error}): its files are imported afresh.")
        return cls(name, payload, hash_of(_THIS_PROCESS + payload))

    def load(self) -> Any:
        """Return a new copy, so that no fit leaves anything for the next."""
        return pickle.loads(self.payload)


def name_of(thing: Any) -> str:
    """Return the name of a function or class, or else that of an instance's class."""
    return str(getattr(thing, "__name__", type(thing).__name__))


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = []
    for name, module in list(sys.modules.items()):
        if type(module) is types.ModuleType and name == module.__name__ not in registered:
            file = vars(module).get("__file__")
            if name != "__main__" and isinstance(file, str) and is_users_source(file):
                modules.append(module)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    copies_a_generator = False

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, np.random.RandomState | np.random.Generator | random.Random):
            for library in ("numpy.random", "random"):
                if thing is _global_state(library):
                    return _global_state, (library,)
            self.copies_a_generator = True
        if isinstance(thing, _CACHED_FUNCTION):  # which would go by its name
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        steps = super().reducer_override(thing)
        if isinstance(thing, type) and isinstance(steps, tuple) and steps[2:]:
            # Without its tracking id a class is loaded as a copy. With it, loading would
            # overwrite the caller's class, and cut its methods off from the caller's variables.
            maker, (*arguments, _, extra), *rest = steps
            return (maker, (*arguments, None, extra), *rest)
        return steps


def _global_state(library: str) -> Any:
    draw: Any = random.random if library == "random" else np.random.random
    return draw.__self__


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dumps(thing: Any) -> bytes:
    stream = io.BytesIO()
    pickler = _Pickler(stream)
    pickler.dump(thing)
    if pickler.copies_a_generator:
        warn(
            f"{name_of(thing)} refers to a random generator of yours. Every replicate gets a copy "
            "in the same state, and so the same numbers from it."
        )
    return stream.getvalue()
