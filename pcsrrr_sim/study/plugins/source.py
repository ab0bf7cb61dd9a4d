"""Users' classes and functions, named as ``module:name``.

Modules beside the config are carried as source, so that a result is tied to the code
that made it, and workers need no shared disk.
"""

import hashlib
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import modulefinder
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.identity import digest

ONE_AT_A_TIME = threading.RLock()  # imports, warnings, stdout and seeds belong to the process


@dataclass(frozen=True)
class SourcePlugin:
    module: str
    name: str
    sources: dict[str, tuple[str, str]]  # module → its file and text; empty if installed

    @classmethod
    def find(cls, reference: str, folder: Path) -> "SourcePlugin":
        """Locate a plug-in, in ``folder`` before the installed modules."""
        module, _, name = reference.rpartition(":")
        module = module.removesuffix(".py").removeprefix("./").replace("/", ".")
        return cls(module, name, _local_sources(module, folder))

    def load(self) -> Any:
        with ONE_AT_A_TIME:
            _IMPORTER.offer(self.sources)
            return getattr(importlib.import_module(self.module), self.name)

    def fingerprint(self) -> str:
        """Hash the source: every local module, or the installed one and its version."""
        if self.sources:
            return digest(self.name, {module: text for module, (_, text) in self.sources.items()})
        home = sys.modules[getattr(self.load(), "__module__", None) or self.module]
        file = Path(getattr(home, "__file__", None) or "")
        content = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
        version = getattr(sys.modules[home.__name__.partition(".")[0]], "__version__", None)
        return digest(home.__name__, self.name, content, str(version))


def users_files() -> set[str]:
    return {file for file, _ in _IMPORTER.sources.values()}


def users_folders() -> list[str]:
    """Return where a new interpreter would find the modules, the latest first."""
    roots = (
        Path(file).absolute().parents[name.count(".") + file.endswith("__init__.py")]
        for name, (file, _) in reversed(_IMPORTER.sources.items())
        if file != "__init__.py"
    )
    return list(dict.fromkeys(map(str, roots)))


def _local_sources(module: str, folder: Path) -> dict[str, tuple[str, str]]:
    """Collect a module in ``folder``, and all that it imports from there."""
    finder, parts = modulefinder.ModuleFinder(path=[str(folder)]), module.split(".")
    file = folder.joinpath(*parts[:-1], f"{parts[-1]}.py")
    plain_folders = {}
    if file.is_file() and len(parts) > 1 and not (folder / parts[0] / "__init__.py").is_file():
        plain_folders = {".".join(parts[:k]): ("__init__.py", "") for k in range(1, len(parts))}
        finder.load_file(str(file))
        finder.modules[module] = finder.modules.pop(parts[-1])
    elif file.is_file() or (folder / parts[0] / "__init__.py").is_file():
        finder.import_hook(module)
    found = {name: getattr(each, "__file__", None) or "" for name, each in finder.modules.items()}
    return plain_folders | {
        name: (path, importlib.util.decode_source(Path(path).read_bytes()))
        for name, path in found.items()
        if path.endswith(".py")
    }


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.SourceLoader):  # type: ignore[misc]
    """Imports modules from the source that plug-ins carry."""

    def __init__(self) -> None:
        self.sources: dict[str, tuple[str, str]] = {}

    def offer(self, sources: dict[str, tuple[str, str]]) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        for name in sources.keys() & sys.modules.keys() - self.sources.keys():
            if getattr(sys.modules[name], "__file__", None) != sources[name][0]:
                raise ImportError(f"{name}.py has the name of an installed module. Rename it")
        if any(self.sources.get(name, source) != source for name, source in sources.items()):
            for name in self.sources:  # a long-lived worker must forget an earlier version
                sys.modules.pop(name, None)
        self.sources = {k: v for k, v in self.sources.items() if k not in sources} | sources

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, name: str | None = None) -> str:
        return self.sources[str(name)][0]

    def get_data(self, path: str) -> bytes:
        return next(text for file, text in self.sources.values() if file == path).encode()


_IMPORTER = _Importer()
