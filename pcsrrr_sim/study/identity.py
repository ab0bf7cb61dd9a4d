"""Names derived from content: keys for the store, and random streams."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pcsrrr_sim.errors import InputError

HASH_DIGITS = 24  # hexadecimal; stored keys and random streams depend on it

_LITTER = {"__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db", "desktop.ini"}


def hash_of(content: bytes) -> str:
    """Return the hash by which some content is recognised."""
    return hashlib.sha256(content).hexdigest()[:HASH_DIGITS]


def digest(*parts: Any) -> str:
    """Hash plain values, whatever the order of their keys."""
    return hash_of(json.dumps(parts, sort_keys=True).encode())


def stream(*parts: Any) -> np.random.Generator:
    """Return a random generator that depends on these names and values alone."""
    return np.random.default_rng(int(digest(*parts), 16))


def hash_files(patterns: Sequence[str], folder: Path) -> dict[str, str]:
    """Hash the files that a plug-in reads. A pattern may be a glob, or a folder."""
    hashes = {}
    for pattern in patterns:
        path = folder / Path(pattern).expanduser()
        root, rest = Path(path.anchor), path.relative_to(path.anchor)
        matches = [path] if path.exists() else sorted(root.glob(str(rest)))
        files = [f for each in matches for f in [each, *sorted(each.rglob("*"))] if f.is_file()]
        if not files:
            raise InputError(f"there is no file {path}")
        whole = hashlib.sha256()
        for file in (each for each in files if _LITTER.isdisjoint(each.parts)):
            try:
                with file.open("rb") as content:
                    whole.update(hashlib.file_digest(content, "sha256").digest())
            except OSError as error:
                raise InputError(f"{file} cannot be read ({error.strerror})") from None
        hashes[pattern] = whole.hexdigest()[:HASH_DIGITS]
    return hashes
