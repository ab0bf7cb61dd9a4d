"""Writing files so that a crash or a full disk never leaves half of one."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from pcsrrr_sim.errors import InputError, RunError

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def check_folder(folder: Path) -> None:
    """Find out before long work that its results could not be saved, creating nothing."""
    nearest = next(each for each in (folder, *folder.parents, Path()) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot be written, since {nearest} is not a writable folder.")


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, or say why that cannot be done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror}).") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file at once, or leave it as it was."""
    make_folder(path.parent)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file name is needed.")
    stream = _descriptor(path)
    if stream is not None:  # it may be a log that others append to
        with suppress(BrokenPipeError), os.fdopen(os.dup(stream), "wb") as pipe:
            pipe.write(data)
        return
    if path.exists() and not path.is_file():  # such as a named pipe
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
        hint = ""
        if isinstance(error, PermissionError) and draft.exists():  # as Windows has it
            hint = " If it is open in Excel or another program, close it, and try again."
        raise RunError(f"{path}: cannot be written ({error.strerror}).{hint}") from None
    finally:
        if draft.exists():
            draft.unlink()


def say(text: str, stream: TextIO) -> None:
    """Write to a stream whose reader, such as ``head``, may have left. The work goes on."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for, through any links."""
    for _ in range(8):
        name = os.path.abspath(path)  # noqa: PTH100, since resolving would lose the name
        if name in _STANDARD_STREAMS:
            return _STANDARD_STREAMS[name]
        match = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name)
        if match:
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
