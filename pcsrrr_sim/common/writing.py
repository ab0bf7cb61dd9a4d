"""Writing files so that nothing is lost: not to a crash or a full disk, and not to a later command.

No output replaces an input, a store or a model. In a folder of results, a file that would be
replaced or deleted goes to ``earlier/``, unless it can be made again from what stays.
"""

import errno
import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import TextIO

from pcsrrr_sim.common.messages import InputError, RunError, note

EARLIER = "earlier"
REMADE = ".remade"  # lists the hashes of a folder's files that can be made again
_STORED = ("store.sqlite", "store.sqlite-wal", "manifest.json", "replicates.csv", "model.json")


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


def check_inputs_stay(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    for output, source in product(filter(Path.is_file, outputs), filter(Path.is_file, inputs)):
        if output.samefile(source):
            raise InputError(f"{output}: would replace the input {source}. Write elsewhere.")


def check_outputs(outputs: Sequence[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse files that a user has named, if one would replace an input, a store or a model."""
    check_inputs_stay(outputs, inputs)
    for output in outputs:
        target = output.resolve()
        if target.name.lower() in _STORED and _holds_results(target.parent):
            raise InputError(f"{output}: would replace a stored study or model. Write elsewhere.")


def write_output(path: Path, content: str | bytes, can_be_remade: bool = False) -> None:
    """Write a file that a user has named, or that goes with one."""
    check_outputs([path])
    target = path.resolve()
    home = next(filter(_holds_results, target.parents[:2]), None)  # as for figures/ too
    if home is None or _is_a_stream(path):
        write_file(path, content)
    else:
        write_results(home, {str(target.relative_to(home)): content}, can_be_remade)


def write_results(
    folder: Path, files: Mapping[str, str | bytes | None], can_be_remade: bool = False
) -> None:
    """Write some files that belong together, and delete those whose content is None."""
    new = {name: _encoded(each) for name, each in files.items() if each is not None}
    old = _present(folder, files)
    if not can_be_made_again(folder, [name for name in old if old[name] != new.get(name)]):
        set_aside(folder, old)
    if can_be_remade:
        _note_as_remade(folder, new.values())
    for name, content in new.items():
        write_file(folder / name, content)
    for name in old.keys() - new.keys():
        (folder / name).unlink()


def set_aside(folder: Path, names: Iterable[str]) -> None:
    """Copy some of a folder's files to a folder of their own, under ``earlier``."""
    files = _present(folder, names)
    aside = folder / EARLIER / _hash(b"".join(files.values()))[:8]
    for name, content in files.items():
        write_file(aside / name, content)
    _note_as_remade(folder, files.values())
    note(f"What {folder} held before is kept in {aside}.")


def can_be_made_again(folder: Path, names: Iterable[str]) -> bool:
    """Say whether those of some files that a folder has are as we wrote them from what stays."""
    return set(map(_hash, _present(folder, names).values())) <= _remade(folder)


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file at once, or leave it as it was. One that would not change is not touched."""
    make_folder(path.parent)
    data = _encoded(content)
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file name is needed.")
    if _is_a_stream(path):
        with suppress(BrokenPipeError), path.open("ab") as stream:
            stream.write(data)
        return
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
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


def _is_a_stream(path: Path) -> bool:
    """Say whether a path is a pipe, or a name such as /dev/stdout, which may stand for a log."""
    is_special = path.exists() and not path.is_file()
    return is_special or path.as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))


def _holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _STORED if name != "manifest.json")


def _remade(folder: Path) -> set[str]:
    return set(_present(folder, [REMADE]).get(REMADE, b"").decode(errors="replace").split())


def _note_as_remade(folder: Path, contents: Iterable[bytes]) -> None:
    write_file(folder / REMADE, "\n".join(sorted(_remade(folder) | set(map(_hash, contents)))))


def _present(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
