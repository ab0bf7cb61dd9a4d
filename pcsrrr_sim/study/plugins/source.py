"""Users' classes and functions, named as ``module:name``.

A plug-in carries the text of its modules, so that a result is tied to the code that made it, and
workers need no shared disk. What a fit imports beyond those is recorded with its result.
"""

import ast
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.plugins.calling import users_code
from pcsrrr_sim.study.plugins.importing import IMPORTER, Origin, Source


@dataclass(frozen=True)
class SourcePlugin:
    """A function or class that a config names as "module:name"."""

    module: str
    name: str
    origin: Origin
    sources: dict[str, Source]  # by module; empty if the plug-in is installed

    @classmethod
    def find(cls, reference: str, origin: Origin) -> "SourcePlugin":
        """Load a plug-in, from beside the config before the installed modules."""
        module, _, name = reference.rpartition(":")
        module = module.removesuffix(".py").removeprefix("./").replace("/", ".")
        beside: dict[str, Source] = {}
        _collect(module, Path(origin.folder), beside)
        plugin = cls(module, name, origin, beside)
        with users_code(plugin, 0):
            plugin.load()
        return replace(plugin, sources=beside | IMPORTER.usage_of(plugin.reference).modules)

    @property
    def reference(self) -> str:
        return f"{self.module}:{self.name}"

    def running(self) -> AbstractContextManager[None]:
        return IMPORTER.running(self.reference, self.origin, self.sources)

    def load(self) -> Any:
        with self.running():
            return getattr(importlib.import_module(self.module), self.name)

    def fingerprint(self) -> str:
        """Hash the text of the user's modules, or else the installed one and its version."""
        if self.sources:
            return digest(self.name, {module: each.text for module, each in self.sources.items()})
        home = sys.modules[getattr(self.load(), "__module__", None) or self.module]
        file = Path(getattr(home, "__file__", None) or "")
        content = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
        version = getattr(sys.modules[home.__name__.partition(".")[0]], "__version__", None)
        return digest(home.__name__, self.name, content, str(version))

    def files_run(self) -> Mapping[str, str]:
        carried = {str(Path(each.file).absolute()) for each in self.sources.values()}
        files = IMPORTER.code_run_by(self.module) | IMPORTER.usage_of(self.reference).files
        return {file: content for file, content in files.items() if file not in carried}


def _collect(module: str, folder: Path, found: dict[str, Source]) -> None:
    """Add a module of ``folder``, with its packages and the modules there that they name.

    This only decides what is sent to workers, such as a helper that a function imports.
    """
    parts = module.split(".")
    if module in found or _file_of(parts, folder) is None:
        return
    for length in range(1, len(parts) + 1):
        name, file = ".".join(parts[:length]), _file_of(parts[:length], folder)
        if name in found:
            continue
        if file is None:
            found[name] = Source(str(folder.joinpath(*parts[:length], "__init__.py")), "")
            continue
        found[name] = Source(str(file), importlib.util.decode_source(file.read_bytes()))
        package = name if file.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(found[name], package):
            _collect(imported, folder, found)


def _file_of(parts: list[str], folder: Path) -> Path | None:
    place = folder.joinpath(*parts)
    files = (place / "__init__.py", place.with_name(f"{place.name}.py"))
    return next((file for file in files if file.is_file()), None)


def _imports(source: Source, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source.text, source.file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)
