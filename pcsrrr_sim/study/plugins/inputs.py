"""The user's files behind a study, as they were when it was read."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.study.identity import HASH_DIGITS, hash_of

LARGEST_KEPT = 20_000_000  # bytes; a larger file is treated as data are, and only its hash is kept
_LITTER = {"__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db", "desktop.ini"}


class Input(NamedTuple):
    """One file. Its hash is the start of its SHA-256."""

    hash: str
    content: bytes | None = None  # None for data
    r_packages: tuple[tuple[str, str], ...] = ()  # that an R file uses, with their versions

    @property
    def is_data(self) -> bool:
        return self.content is None

    @classmethod
    def of_code(cls, content: bytes) -> "Input":
        return cls(hash_of(content), content)

    @classmethod
    def of_data(cls, path: Path) -> "Input":
        return cls(_sha256(path).hex()[:HASH_DIGITS])


def read_inputs(patterns: Sequence[str], folder: Path) -> dict[str, Input]:
    """Return the files that a plug-in reads, by their paths from the config's folder."""
    found = {}
    for file in (file for pattern in patterns for file in _files(pattern, folder)):
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        is_small = file.stat().st_size <= LARGEST_KEPT
        found[name.as_posix()] = (
            Input.of_code(file.read_bytes()) if is_small else Input.of_data(file)
        )
    return found


def hash_files(patterns: Sequence[str], folder: Path) -> dict[str, str]:
    """Hash the files that a plug-in reads. A pattern may be a glob, or a folder."""
    return {each: hash_of(b"".join(map(_sha256, _files(each, folder)))) for each in patterns}


def _files(pattern: str, folder: Path) -> Iterator[Path]:
    path = folder / Path(pattern).expanduser()
    root, rest = Path(path.anchor), path.relative_to(path.anchor)
    matches = [path] if path.exists() else sorted(root.glob(str(rest)))
    files = [f for each in matches for f in [each, *sorted(each.rglob("*"))] if f.is_file()]
    if not files:
        raise InputError(f"there is no file {path}")
    return (each for each in files if _LITTER.isdisjoint(each.parts))


def _sha256(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").digest()
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror})") from None
