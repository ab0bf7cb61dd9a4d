"""Writing files so that a crash or a full disk never leaves half of one."""

import os
from pathlib import Path

from pcsrrr_sim.errors import InputError, RunError


def check_folder(folder: Path) -> None:
    """Find out before long work that its results could not be saved, creating nothing."""
    nearest = next(each for each in (folder, *folder.parents, Path()) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot be written, since {nearest} is no writable folder.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}).") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file at once, or leave it as it was."""
    make_folder(path.parent)
    data = content.encode() if isinstance(content, str) else content
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file name is needed.")
    if path.exists() and not path.is_file():  # such as /dev/stdout
        path.write_bytes(data)
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise RunError(f"{path}: cannot be written ({error.strerror}).") from None
    finally:
        if draft.exists():
            draft.unlink()
