"""Users' classes and functions, named as ``module:name``.

A plug-in carries the text of its modules, and workers import that text. So a result belongs to the
code in its key, even if a file is edited during the run, and a cluster needs no shared disk.
"""

import ast
import hashlib
import importlib
import importlib.machinery
import importlib.util
import io
import sys
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from pcsrrr_sim.study.plugins.plugin import Input, Origin, is_users_source, loaded
from pcsrrr_sim.study.records import digest


class Source(NamedTuple):
    """One of the user's modules, as it was when the study was read."""

    file: str  # a folder with no __init__.py is given as if it had an empty one
    text: str


_CARRIED: dict[str, Source] = {}  # by all the plug-ins of this process


class _Carried(importlib.machinery.SourceFileLoader):
    """Python's own loader, but for where the text comes from."""

    @classmethod
    def find_spec(cls, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in _CARRIED:
            return None
        file = _CARRIED[name].file
        return importlib.util.spec_from_file_location(name, file, loader=cls(name, file))

    def get_code(self, fullname: str) -> CodeType:
        return compile(_CARRIED[fullname].text, self.path, "exec", dont_inherit=True)


@dataclass(frozen=True)
class SourcePlugin:
    """A function or class that a config names as "module:name"."""

    module: str
    name: str
    folder: str  # of the config
    sources: dict[str, Source]  # by module; empty if the plug-in is installed
    fingerprint: str = ""

    @classmethod
    def find(cls, reference: str, origin: Origin) -> "SourcePlugin":
        """Import a plug-in, from beside the config before the installed modules."""
        module, _, name = reference.rpartition(":")
        module = module.removesuffix(".py").removeprefix("./").replace("/", ".")
        folder = Path(origin.folder)
        plugin = cls(module, name, origin.folder, _with_imports(module, folder))
        thing = loaded(plugin)
        sources = _with_imports(module, folder)  # again, as the import may have extended sys.path
        if not sources:
            return replace(plugin, fingerprint=_of_installed(thing, module, name))
        texts = {module: each.text for module, each in sources.items()}
        return replace(plugin, sources=sources, fingerprint=digest(name, texts))

    @property
    def inputs(self) -> dict[str, Input]:
        found = {}
        for module, (file, text) in self.sources.items():
            ending = "/__init__.py" if Path(file).name == "__init__.py" else ".py"
            encoding = tokenize.detect_encoding(io.BytesIO(text.encode()).readline)[0]
            found[module.replace(".", "/") + ending] = Input.of_code(text.encode(encoding))
        return found

    def load(self) -> Any:
        for name, source in self.sources.items():
            file = getattr(sys.modules.get(name), "__file__", None)
            if file and not is_users_source(file):
                raise ImportError(f"{name}.py has the name of an installed module. Rename it")
            _CARRIED.setdefault(name, source)
        if _Carried not in sys.meta_path:
            sys.meta_path.insert(0, _Carried)
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        return getattr(importlib.import_module(self.module), self.name)


def _of_installed(thing: Any, module: str, name: str) -> str:
    """Hash the module that defines it, and the version of its package."""
    home = sys.modules[getattr(thing, "__module__", None) or module]
    file = Path(getattr(home, "__file__", None) or "")
    content = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
    version = getattr(sys.modules[home.__name__.partition(".")[0]], "__version__", None)
    return digest(home.__name__, name, content, str(version))


def _with_imports(first: str, folder: Path) -> dict[str, Source]:
    """Return a module of the user's, with its packages and all of theirs that they import."""
    found: dict[str, Source] = {}
    waiting = [first]
    while waiting:
        parts = waiting.pop().split(".")
        root = _root_of(parts, folder)
        for length in range(1, len(parts) + 1):
            name = ".".join(parts[:length])
            if root is None or name in found:
                continue
            place = root.joinpath(*parts[:length])
            file = _file_of(place)
            text = importlib.util.decode_source(file.read_bytes()) if file else ""
            found[name] = Source(str(file or place / "__init__.py"), text)
            waiting += _imports(name, found[name])
    return found


def _root_of(parts: list[str], folder: Path) -> Path | None:
    """Return the folder from which a module is imported, if it is one of the user's."""
    if _file_of(folder.joinpath(*parts)):
        return folder
    top = None if parts[0] == "__main__" else importlib.util.find_spec(parts[0])
    if top is None:
        return None
    for place in top.submodule_search_locations or filter(None, [top.origin]):
        root = Path(place).parent
        file = _file_of(root.joinpath(*parts))
        if file and is_users_source(str(file)):
            return root
    return None


def _file_of(place: Path) -> Path | None:
    files = (place / "__init__.py", place.with_name(f"{place.name}.py"))
    return next((file for file in files if file.is_file()), None)


def _imports(name: str, source: Source) -> Iterator[str]:
    package = name if Path(source.file).name == "__init__.py" else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(source.text, source.file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names if alias.name != "*")
