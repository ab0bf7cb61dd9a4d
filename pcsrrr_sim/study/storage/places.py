"""Where a study's files are. People publish ``manifest.json``, so it names none of their folders.

A file from outside the config's folder is listed there under ``external/``. What was taken out is
in a hidden file beside it, which matters on this machine alone.
"""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from pcsrrr_sim.common.text import without_folders

PLACES, OUTSIDE = ".places.json", "external"


def published(manifest: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a manifest with none of the user's folders, and the entries that it then lacks."""
    inputs = manifest.get("inputs", {})
    outside = [name for name in inputs if is_outside(name)]
    homes = list(dict.fromkeys(Path(name).parent for name in outside))  # neighbours stay together
    moved = {k: f"{OUTSIDE}/{homes.index(Path(k).parent) + 1}/{Path(k).name}" for k in outside}
    public = {key: _with_paths_moved(value, moved) for key, value in manifest.items()}
    public["folders"] = [each for each in manifest["folders"] if not each.strip("./")]
    if inputs:
        public["inputs"] = {moved.get(name, name): each for name, each in inputs.items()}
    return public, {key: value for key, value in manifest.items() if value != public[key]}


def is_outside(name: str) -> bool:
    return bool(Path(name).anchor or name.startswith("~/")) or ".." in PurePosixPath(name).parts


def _with_paths_moved(value: Any, moved: Mapping[str, str], key: str = "") -> Any:
    """Rewrite the names of files, each of which may go on with a colon and a part."""
    if isinstance(value, dict):
        return {k: v if k == "report" else _with_paths_moved(v, moved, k) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_paths_moved(each, moved, key) for each in value]
    if not isinstance(value, str):
        return value
    text = Path(os.path.expanduser(value)).as_posix()  # noqa: PTH111, which any text survives
    for old, new in moved.items():
        old = Path(old).expanduser().as_posix()
        if text == old or text.startswith(f"{old}:"):
            return new + text.removeprefix(old)
    if key == "files" and is_outside(text):  # a pattern
        return OUTSIDE
    return without_folders(value) if is_outside(text) else value
