"""Classes and functions that are handed over as objects, as from a notebook."""

import inspect
import sys
import sysconfig
import types
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
import joblib

from pcsrrr_sim.study.identity import digest

LIVE = "<python>"  # stands for the module, where a config is written down

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})


@dataclass(frozen=True)
class LivePlugin:
    name: str
    payload: bytes
    content: str
    module: str = LIVE

    @classmethod
    def of(cls, thing: Any) -> "LivePlugin":
        return cls(name_of(thing), cloudpickle.dumps(thing), digest(_outline(thing, [])))

    def load(self) -> Any:
        return cloudpickle.loads(self.payload)

    def fingerprint(self) -> str:
        return self.content


def name_of(thing: Any) -> str:
    return str(getattr(thing, "__name__", type(thing).__name__))


def _outline(thing: Any, seen: list[Any]) -> Any:
    """Describe code, and all that it refers to, in a way that is the same in every process.

    A pickle will not do: it holds the cell that the code was typed in, and random ids.
    """
    outline = partial(_outline, seen=seen)
    if isinstance(thing, str | bytes | int | float | None):
        return repr(thing)
    if isinstance(thing, set | frozenset):
        return sorted(digest(_outline(each, list(seen))) for each in thing)
    if isinstance(thing, tuple):
        return [*map(outline, thing)]
    if any(thing is each for each in seen):
        return "as above"
    seen.append(thing)
    if isinstance(thing, list | dict):
        return [*map(outline, thing.items() if isinstance(thing, dict) else thing)]
    if isinstance(thing, types.CodeType):
        return outline((thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames))
    if isinstance(thing, staticmethod | classmethod):
        return outline(thing.__func__)
    if isinstance(thing, property):
        return outline(thing.fget)
    if isinstance(thing, partial):
        return outline((thing.func, thing.args, thing.keywords))
    if not inspect.isclass(thing) and (inner := getattr(thing, "__wrapped__", None)) is not None:
        return outline(inner)
    if inspect.ismodule(thing) or inspect.isclass(thing) or inspect.isroutine(thing):
        return outline(_parts(thing))
    if hasattr(thing, "get_params"):
        return outline((type(thing), thing.get_params(deep=False)))
    if _is_users(type(thing).__module__) and hasattr(thing, "__dict__"):
        return outline((type(thing), vars(thing)))
    try:
        return joblib.hash(thing)
    except Exception:  # such as an open file
        return type(thing).__name__


def _parts(thing: Any) -> tuple[Any, ...]:
    """Return what a module, class or function is made of; if installed, its name and version."""
    module = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", "") or ""
    if not _is_users(module):
        package = sys.modules.get(module.partition(".")[0])
        return module, name_of(thing), str(getattr(package, "__version__", ""))
    if inspect.isfunction(thing):
        used = {k: thing.__globals__[k] for k in _names(thing.__code__) if k in thing.__globals__}
        cells = tuple(cell.cell_contents for cell in thing.__closure__ or ())
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, cells
    members = {
        name: member
        for name, member in sorted(getattr(thing, "__dict__", {}).items())
        if inspect.isfunction(member) or not name.startswith(("__", "_abc_"))
    }
    return getattr(thing, "__bases__", ()), members


def _names(code: types.CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _is_users(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    installed = (
        file.startswith(_INSTALLED) or "-packages" in file or module.startswith("pcsrrr_sim")
    )
    return module == "__main__" or bool(file and not installed)
