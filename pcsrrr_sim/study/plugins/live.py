"""Classes and functions that are handed over as objects, as from a notebook.

Such an object is pickled with the user's modules by value, so a worker runs just what the caller
holds. Its fingerprint follows the very steps of that pickling. It leaves out only what differs
between processes and cannot change a result: line numbers, file names and the order of sets.
The global random states go by name, so that each replicate's seed reaches them.
"""

import functools
import hashlib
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

from pcsrrr_sim.notes import warn
from pcsrrr_sim.study.identity import HASH_DIGITS
from pcsrrr_sim.study.plugins.inputs import Input
from pcsrrr_sim.study.plugins.plugin import is_users_source

LIVE = "<python>"  # stands for the module, where a config is written down

_PLAIN = (str, bytes, bytearray, int, float, complex, bool, type(None))
_CODE_PARTS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags", "co_exceptiontable"),
)
_BOOKKEEPING = {  # what Python and cloudpickle note in modules, classes and functions
    *("__spec__", "__loader__", "__cached__", "__warningregistry__"),
    *("__slotnames__", "__firstlineno__", "_cloudpickle_submodules"),
}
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
                return cls(name, _dumps(thing), _fingerprint(thing))
        except (TypeError, pickle.PicklingError) as error:
            payload = _dumps(thing)
            warn(f"{name} cannot be copied whole ({error}): its files are imported afresh.")
            return cls(name, payload, _fingerprint(thing))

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


def _fingerprint(thing: Any) -> str:
    hasher = _Hasher({})
    hasher.add(thing)
    return hasher.state.hexdigest()[:HASH_DIGITS]


class _Hasher:
    def __init__(self, seen: dict[int, tuple[int, Any]]) -> None:
        self.state = hashlib.sha256()
        self._seen = seen  # objects are held, so that no id is used again
        self._pickler = _Pickler(io.BytesIO())

    def add(self, thing: Any) -> None:
        kind = type(thing)
        if kind in _PLAIN:
            self._write(kind.__name__, thing if kind is bytes else repr(thing))
        elif kind is tuple:
            self._add_all("tuple", thing)
        elif kind in (set, frozenset):
            self._add_all(kind.__name__, sorted(map(self._apart, thing)))
        elif kind is types.CodeType:
            self._add_all("code", [getattr(thing, part) for part in _CODE_PARTS])
        elif id(thing) in self._seen:
            self._write("again", str(self._seen[id(thing)][0]))
        else:
            self._seen[id(thing)] = len(self._seen), thing
            self._add_object(thing)

    def _add_object(self, thing: Any) -> None:
        if type(thing) is list:
            self._add_all("list", thing)
            return
        if type(thing) is dict:
            items = [
                (k, v) for k, v in thing.items() if type(k) is not str or k not in _BOOKKEEPING
            ]
            self._add_all("dict", items)
            return
        steps = self._pickling_steps(thing)
        if not isinstance(steps, tuple):
            self._add_by_name(thing, steps)
        elif isinstance(thing, types.FunctionType):  # its other steps only name its file
            self._add_all("function", [thing.__code__, steps[2]])
        else:
            parts = [list(each) if isinstance(each, Iterator) else each for each in steps]
            self._add_all("object", parts)
            if isinstance(thing, types.ModuleType):
                self._add_version(thing.__name__)

    def _pickling_steps(self, thing: Any) -> Any:
        """Return how the pickler takes an object apart, or its name if it goes by that."""
        steps = self._pickler.reducer_override(thing)
        if steps is not NotImplemented:
            return steps
        if isinstance(thing, type | types.FunctionType):
            return thing.__qualname__
        reducer = self._pickler.dispatch_table.get(type(thing))
        return reducer(thing) if reducer else thing.__reduce_ex__(4)

    def _add_by_name(self, thing: Any, name: str) -> None:
        module = getattr(thing, "__module__", None) or type(thing).__module__
        self._write("name", f"{module}:{name}")
        self._add_version(module)
        if module == "__main__":
            warn(f"Nothing shows whether {name} has changed, so its fits are not reused.")
            self._write("unknown", uuid.uuid4().hex)

    def _add_version(self, module: str) -> None:
        package = module.partition(".")[0]
        if package != "cloudpickle":
            self._write("version", str(getattr(sys.modules.get(package), "__version__", "")))

    def _apart(self, thing: Any) -> bytes:
        hasher = _Hasher(dict(self._seen))
        hasher.add(thing)
        return hasher.state.digest()

    def _add_all(self, label: str, things: Any) -> None:
        self._write(label, str(len(things)))
        for each in things:
            self.add(each)

    def _write(self, label: str, content: str | bytes) -> None:
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        self.state.update(f"{label} {len(data)} ".encode())
        self.state.update(data)
