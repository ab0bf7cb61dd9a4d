"""Functions in R, called through one long-lived Rscript. Data reach it as files, never as code."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.text import decode, read_bytes
from pcsrrr_sim.study.identity import digest
from pcsrrr_sim.study.plugins.finding import PluginError, hash_files

SCRATCH: list[str] = []  # a folder that outlives this process, and that its parent removes

_DONE = b"pcsrrr-sim: done\n"
_SOURCED = re.compile(r"""\bsource\(\s*(?:file\s*=\s*)?["']([^"']+)["']""")


class RError(Exception):
    """R raised an error, or stopped."""


class RWarning(UserWarning):
    """R raised a warning."""


class Session:
    def __init__(self) -> None:
        if (command := shutil.which("Rscript")) is None:
            raise RError(
                "R is needed, but there is no Rscript on the PATH. Debian's is r-base-core"
            )
        self._folder = tempfile.TemporaryDirectory(dir=SCRATCH[0] if SCRATCH else None)
        self._place = Path(self._folder.name)
        script = str(Path(__file__).with_name("serve.R"))
        self._process = subprocess.Popen(
            [command, "--no-save", "--no-restore", script, str(self._place)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"TMPDIR": str(self._place)},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: dict[str, Any]) -> Floats:
        """Return the matrix that R answers with, and raise its warnings and its error here."""
        import rdata

        assert self._process.stdin
        assert self._process.stdout
        rdata.write_rds(self._place / "request.rds", _for_r(request), compression=None)
        with suppress(BrokenPipeError):
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()
        while not (line := self._process.stdout.readline()).endswith(_DONE):
            if not line:
                raise RError(f"R stopped, with exit status {self._process.wait()}")
            sys.stderr.write(line.decode(errors="replace"))
        sys.stderr.write(line.removesuffix(_DONE).decode(errors="replace"))
        for note in (self._place / "notes").read_text("utf-8", "replace").splitlines():
            kind, _, message = note.partition(" ")
            if kind == "error":
                raise RError(message)
            warnings.warn(message, RWarning, stacklevel=1)
        rows, columns, *values = np.fromfile(self._place / "answer")
        return np.reshape(values, (int(rows), int(columns)), order="F")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()


@dataclass(frozen=True)
class RPlugin:
    module: str  # the file, as the config names it
    name: str
    text: str
    folder: str  # R's working folder, if the worker has it
    sourced: dict[str, str]  # the hash of each file that it sources

    @classmethod
    def find(cls, reference: str, folder: Path) -> "RPlugin":
        """Read ``file.R:function``, and check in R that it defines that function."""
        file, _, name = reference.rpartition(":")
        path = folder / Path(file).expanduser()
        try:
            text = decode(read_bytes(path), path)
            sourced = hash_files(sorted(_sourced(text, path.parent, set())), path.parent)
            plugin = cls(file, name, text, str(path.parent.resolve()), sourced)
            with closing(Session()) as session, warnings.catch_warnings(action="ignore"):
                session.ask(plugin._request(0))
        except (InputError, RError) as error:
            raise PluginError(f"cannot load {reference}: {error}") from None
        return plugin

    def load(self) -> Callable[..., Floats]:
        """Start R and its packages, if that is still to do. Return a stand-in for the function."""
        if not _SESSIONS or not _SESSIONS[0].is_alive:
            _SESSIONS[:] = [Session()]
            _LOADED.clear()
        if self.text not in _LOADED:
            with warnings.catch_warnings(action="ignore"):  # they would mark one fit by chance
                _SESSIONS[0].ask(self._request(0))
            _LOADED.add(self.text)

        def call(X: Floats, Y: Floats, /, *, groups: Any, foldid: Any, **params: Any) -> Floats:
            if isinstance(groups, dict):  # R counts from 1
                groups = {name: np.array(columns) + 1 for name, columns in groups.items()}
            elif groups is not None:
                groups = groups + 1
            offered = {"groups": groups, "foldid": foldid}
            request = self._request(np.random.randint(2**31 - 1))
            return _SESSIONS[0].ask(
                request | {"X": X, "Y": Y, "params": params, "offered": offered}
            )

        return call

    def fingerprint(self) -> str:
        return digest(self.name, self.text, self.sourced)

    def _request(self, seed: int) -> dict[str, Any]:
        folder = self.folder.encode(errors="surrogateescape")
        place = {"file": Path(self.module).name, "folder": np.frombuffer(folder, np.uint8)}
        return {"text": self.text, "name": self.name, "seed": seed, **place}


_SESSIONS: list[Session] = []
_LOADED: set[str] = set()
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


def _sourced(text: str, folder: Path, found: set[str]) -> set[str]:
    for name in set(_SOURCED.findall(text)) - found:
        if (folder / name).is_file():
            found.add(name)
            _sourced((folder / name).read_text(errors="replace"), folder, found)
    return found


def _for_r(value: Any) -> Any:
    """Numbers become doubles, as R users type them, and lists of one kind become vectors."""
    if isinstance(value, dict):
        return {name: _for_r(each) for name, each in value.items()} or []
    if isinstance(value, list):
        kinds = {float if type(each) is int else type(each) for each in value}
        is_vector = len(kinds) == 1 and kinds <= {float, str, bool}
        return np.array(value, kinds.pop()) if is_vector else [_for_r(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.astype(np.int32) if value.dtype.kind in "iu" else value
    return float(value) if type(value) is int else value
