"""The import of users' modules, while their code runs.

Users' modules are kept out of ``sys.modules`` between calls. Every import of one therefore passes
through :class:`Importer`, which compiles the text that a plug-in carries or that is on disk now,
and notes it. So no copy from an earlier run is used, and a fit's files need not be predicted.
"""

import importlib.abc
import importlib.machinery
import importlib.util
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pcsrrr_sim.study.identity import hash_of
from pcsrrr_sim.study.plugins.inputs import Inputs, is_users_source

ONE_AT_A_TIME = threading.RLock()  # imports, warnings, stdout and seeds belong to the process


class Source(NamedTuple):
    """The text of one of the user's modules, as it was when the study was read."""

    file: str  # a folder with no __init__.py is given as if it had an empty one
    text: str


@dataclass
class Usage:
    """The users' code that something has run."""

    modules: dict[str, Source] = field(default_factory=dict)  # that were imported, by name
    files: dict[str, str] = field(default_factory=dict)  # the hash of each that was not carried


@dataclass(frozen=True)
class Origin:
    """Where a study's code comes from."""

    folder: str  # of the config
    reading: str  # differs each time that a config is read; no module outlasts it


def users_modules() -> dict[str, ModuleType]:
    """Return the loaded modules that are neither installed nor ours, nor the main program."""
    found = {}
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and name not in ("__main__", "__mp_main__"):
            file = module.__dict__.get("__file__")
            if isinstance(file, str) and is_users_source(file):
                found[name] = module
    return found


class Importer(importlib.abc.Loader):
    """A finder and loader of users' modules, with those that it has loaded for one reading."""

    def __init__(self) -> None:
        self.files: set[str] = set()  # all that it has compiled, for naming the place of an error
        self._reading = ""
        self._loaded: dict[str, tuple[ModuleType, Usage]] = {}  # with all that its import ran
        self._usages: dict[str, Usage] = {}  # by plug-in
        self._carried: Mapping[str, Source] = {}
        self._usage: Usage | None = None  # while users' code runs
        self._inputs: Inputs  # of the current reading
        self._has_audit_hook = False

    def usage_of(self, plugin: str) -> Usage:
        return self._usages.setdefault(plugin, Usage())

    def code_run_by(self, module: str) -> dict[str, str]:
        """Return the Python files that any plug-in of a module has run, since they share state."""
        files: dict[str, str] = {}
        for plugin, usage in self._usages.items():
            if plugin.startswith(f"{module}:"):
                files |= usage.files
        return {file: content for file, content in files.items() if is_users_source(file)}

    @contextmanager
    def running(self, plugin: str, origin: Origin, carried: Mapping[str, Source]) -> Iterator[None]:
        """Serve the imports of one plug-in, and leave ``sys.modules`` as it was."""
        if self._usage is not None:  # it is running already
            yield
            return
        if origin.reading != self._reading:
            self._reading, self._loaded, self._usages = origin.reading, {}, {}
            self._inputs = Inputs(origin.folder)
            importlib.invalidate_caches()
        if not self._has_audit_hook:
            sys.addaudithook(self._audit_hook)
            self._has_audit_hook = True
        outside = users_modules()
        for name in outside:
            del sys.modules[name]
        self._carried, self._usage = carried, self.usage_of(plugin)
        sys.meta_path.insert(0, self)
        sys.path.append(origin.folder)  # for imports that nothing foretold, and child processes
        try:
            self._check_names(carried)
            yield
        finally:
            self._usage = None
            self._inputs.remove_outputs(self.usage_of(plugin).files)
            sys.meta_path.remove(self)
            if origin.folder in sys.path:
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(origin.folder)]
            for name in self._loaded:
                sys.modules.pop(name, None)
            sys.modules.update(outside)

    def find_spec(
        self, name: str, path: Any = None, target: Any = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name in self._carried:
            file = self._carried[name].file
        else:
            others = (each for each in sys.meta_path if each is not self)
            found = next(filter(None, (each.find_spec(name, path) for each in others)), None)
            if found is None or not found.origin or not is_users_source(found.origin):
                return found
            file = found.origin
        folders = [str(Path(file).parent)] if Path(file).name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name,
            file,
            loader=self,
            submodule_search_locations=folders,
        )

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> ModuleType | None:
        known = self._loaded.get(spec.name)
        return known[0] if known and known[0].__file__ == spec.origin else None

    def exec_module(self, module: ModuleType) -> None:
        name, file, usage = module.__name__, str(module.__file__), self._usage or Usage()
        known = self._loaded.get(name)
        if known and known[0] is module:  # another plug-in, or an earlier call, has run it
            usage.modules |= known[1].modules
            usage.files |= known[1].files
            return
        source = self._carried.get(name)
        if source is None:
            content = Path(file).read_bytes()
            source = Source(file, importlib.util.decode_source(content))
            usage.files[str(Path(file).absolute())] = hash_of(content)
        usage.modules[name] = source
        self.files.add(file)
        exec(compile(source.text, file, "exec", dont_inherit=True), module.__dict__)
        self._loaded[name] = module, Usage(dict(usage.modules), dict(usage.files))

    def _check_names(self, carried: Mapping[str, Source]) -> None:
        for name in carried.keys() & sys.modules.keys():
            if getattr(sys.modules[name], "__file__", None):
                raise ImportError(f"{name}.py has the name of an installed module. Rename it")

    def _audit_hook(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Python calls this as a file is opened, with its name, its mode and its flags."""
        if event == "open" and self._usage is not None:
            file, _, flags = arguments
            self._inputs.note(file, flags, self._usage.files)


IMPORTER = Importer()
