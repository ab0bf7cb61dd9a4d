"""Functions in R. Each file has a long-lived Rscript of its own, which gets data as files."""

import atexit
import errno
import inspect
import os
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.text import decode, read_bytes
from pcsrrr_sim.common.workers import ONE_THREAD
from pcsrrr_sim.study.plugins.plugin import Input, Origin, PluginError, hash_files, read_inputs
from pcsrrr_sim.study.records import digest

LOADING_SECONDS = 300  # for R to start, and to read a file with its packages
LONGEST_NAP = 0.01  # seconds between looks for R's answer

_CANNOT_WRITE = "error writing to connection"  # R's own error for a full disk, which has no number
_CANNOT_ALLOCATE = re.compile("cannot allocate|vector memory (exhausted|limit)")  # and for memory
_KILLED = -9  # the status after SIGKILL, which the system sends when memory runs out
_SOURCED = re.compile(r"""\bsource\(\s*(?:file\s*=\s*)?["']([^"']+)["']""")


class RError(Exception):
    """R raised an error, or stopped."""


class RWarning(UserWarning):
    """R raised a warning."""


class Labelled(np.ndarray):
    """An array with R's names for its rows and columns, as a data frame's ``axes`` has them."""

    axes: Sequence[Sequence[Any]] = ()

    @classmethod
    def of(cls, values: np.ndarray, labels: Sequence[Sequence[str] | None]) -> "Labelled":
        array = values.view(cls)
        array.axes = [each or () for each in labels]
        return array


class RProcess:
    """An Rscript that runs ``serve.R``."""

    def __init__(self) -> None:
        command = shutil.which("Rscript")
        if command is None:
            raise RError(
                "R is needed, but there is no Rscript on the PATH. Debian's is r-base-core"
            )
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._place = Path(self._folder.name)
        script = str(Path(__file__).with_name("serve.R"))
        self._process = subprocess.Popen(
            [command, "--no-save", "--no-restore", script, str(self._place)],
            stdin=subprocess.PIPE,
            stdout=2,  # what it prints is no result
            restore_signals=False,  # so that a file too large is an error, and not R's death
            env=os.environ | ONE_THREAD | {"TMPDIR": str(self._place)},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: dict[str, Any], seconds: float = np.inf) -> Any:
        """Return R's answer, and raise its warnings and its error here."""
        import rdata

        assert self._process.stdin
        file = self._place / "answer.rds"
        file.unlink(missing_ok=True)
        rdata.write_rds(self._place / "request.rds", _for_r(request), compression=None)
        with suppress(OSError):  # it has stopped, which is found below
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()
        start = time.monotonic()
        while not file.exists():
            waited = time.monotonic() - start
            if not self.is_alive:
                if (self._place / "draft.rds").exists():  # it could not finish its answer
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                if self._process.returncode == _KILLED:
                    raise MemoryError("R was killed, perhaps for lack of memory")
                raise RError(f"R stopped, with exit status {self._process.returncode}")
            if waited > seconds:
                self.close()
                raise RError(f"R gave no answer in {seconds:g} s")
            time.sleep(min(waited / 10, LONGEST_NAP))
        answer = rdata.read_rds(file, default_encoding="utf-8")
        for message in answer["warnings"]:
            warnings.warn(str(message), RWarning, stacklevel=1)
        if len(answer["errors"]):
            message = str(answer["errors"][0])
            if message == _CANNOT_WRITE:
                raise OSError(errno.ENOSPC, message)
            raise MemoryError(message) if _CANNOT_ALLOCATE.match(message) else RError(message)
        return _from_r(answer["value"])

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()


@dataclass(frozen=True)
class RPlugin:
    """A function in an R file, with the text that is sent to R."""

    module: str  # the file, as the config names it
    name: str
    text: str
    folder: str  # R's working folder, if the worker has it
    fingerprint: str  # with that of each file that it names in source("…")
    parameters: Mapping[str, Any] | None = None  # and their defaults, or ``inspect``'s empty
    inputs: Mapping[str, Input] = field(default_factory=dict)

    @classmethod
    def find(cls, reference: str, origin: Origin) -> "RPlugin":
        """Read ``file.R:function``, and check in R that it defines that function."""
        file, _, name = reference.rpartition(":")
        path = Path(origin.folder) / Path(file).expanduser()
        try:
            text = decode(read_bytes(path), path)
            others = sorted(_sourced(text, path.parent, set()))
            sourced, inputs = hash_files(others, path.parent), read_inputs(others, path.parent)
            plugin = cls(file, name, text, str(path.parent.resolve()), digest(name, text, sourced))
            with closing(RProcess()) as process:
                described = plugin._describe(process) or {}
                packages = process.ask(plugin._request("versions", 0), LOADING_SECONDS)
        except (InputError, RError, OSError) as error:
            raise PluginError(f"cannot load {reference}: {error}") from None
        empty = inspect.Parameter.empty
        defaults = {name: each[0] if each else empty for name, each in described.items()}
        inputs = {(Path(file).parent / name).as_posix(): each for name, each in inputs.items()}
        own = Input.of_code(text.encode())._replace(r_packages=tuple(packages.items()))
        return replace(plugin, parameters=defaults, inputs=inputs | {Path(file).as_posix(): own})

    @property
    def comment(self) -> str:
        """The comment above the function, which stands for a docstring."""
        found = re.search(rf"((?:^#.*\n)+){re.escape(self.name)}\s*(?:<-|=)", self.text, re.M)
        return re.sub(r"(?m)^#+'? ?", "", found[1]) if found else ""

    def load(self) -> Callable[..., Any]:
        """Start R and its packages, if that is still to do. Return a stand-in for a method."""
        self._process()

        def method(X: Any, Y: Any, /, *, groups: Any, foldid: Any, **params: Any) -> Any:
            if isinstance(groups, dict):  # R counts from 1
                groups = {name: np.array(columns) + 1 for name, columns in groups.items()}
            elif groups is not None:
                groups = groups + 1
            offered = {"groups": groups, "foldid": foldid}
            offered |= {k: params.pop(k) for k in ("X_validation", "Y_validation") if k in params}
            return self.call({"X": X, "Y": Y}, params, offered)

        return method

    def call(self, data: dict[str, Any], params: dict[str, Any], offered: dict[str, Any]) -> Any:
        """Pass ``data`` by position, ``params`` by name, and of ``offered`` what it takes."""
        request = self._request("call", np.random.randint(2**31 - 1))
        return self._process().ask(request | {"data": data, "params": params, "offered": offered})

    def _process(self) -> RProcess:
        key = self.folder, self.text
        if key not in _PROCESSES or not _PROCESSES[key].is_alive:
            _PROCESSES[key] = RProcess()
            atexit.register(_PROCESSES[key].close)
            self._describe(_PROCESSES[key])
        return _PROCESSES[key]

    def _describe(self, process: RProcess) -> Any:
        with warnings.catch_warnings(action="ignore"):  # they would mark one fit by chance
            return process.ask(self._request("describe", 0), LOADING_SECONDS)

    def _request(self, action: str, seed: int) -> dict[str, Any]:
        folder = np.frombuffer(self.folder.encode(errors="surrogateescape"), np.uint8)
        place = {"file": Path(self.module).name, "folder": folder}
        return {"action": action, "text": self.text, "name": self.name, "seed": seed, **place}


_PROCESSES: dict[tuple[str, str], RProcess] = {}


def _sourced(text: str, folder: Path, found: set[str]) -> set[str]:
    for name in set(_SOURCED.findall(text)) - found:
        if (folder / name).is_file():
            found.add(name)
            _sourced((folder / name).read_text(errors="replace"), folder, found)
    return found


def _for_r(value: Any) -> Any:
    """Convert a value for R: numbers become doubles, and lists of one kind become vectors."""
    if isinstance(value, dict):
        return {name: _for_r(each) for name, each in value.items()} or []
    if isinstance(value, list):
        kinds = {float if type(each) is int else type(each) for each in value}
        is_vector = len(kinds) == 1 and kinds <= {float, str, bool}
        return np.array(value, kinds.pop()) if is_vector else [_for_r(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.astype(np.int32) if value.dtype.kind in "iu" else value
    return float(value) if type(value) is int else value


def _from_r(plain: Mapping[str, Any]) -> Any:
    """Undo ``plain`` of serve.R. A vector of one value becomes that value."""
    kind = plain["kind"][0]
    if kind == "other":
        return None
    if kind == "list":
        items = [_from_r(each) for each in plain["items"]]
        return (
            dict(zip(map(str, plain["names"]), items, strict=True))
            if len(plain["names"])
            else items
        )
    if kind == "text":
        texts = list(plain["values"].tolist())
        return texts[0] if len(texts) == 1 else texts
    values = np.ma.filled(plain["values"], np.nan)
    if len(plain["dim"]):
        values = values.reshape(plain["dim"].astype(int), order="F")
    if len(plain["dim"]) or len(values) != 1:
        labels = [list(map(str, plain[side])) or None for side in ("rows", "columns")]
        return Labelled.of(values, labels) if any(labels) else values
    value = float(values[0])
    if kind == "logical" and not np.isnan(value):
        return bool(value)
    return int(value) if value.is_integer() else value
