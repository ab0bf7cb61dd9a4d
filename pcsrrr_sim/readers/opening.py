"""Open a data file: unpack it, and refuse one that is too large before it fills the memory."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pcsrrr_sim.arrays import MAX_CELLS
from pcsrrr_sim.errors import InputError

MAX_BYTES = 2_000_000_000  # of a file, once it is unpacked
MAX_LINES = 5_000_000

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91": bz2, b"\xfd7zXZ": lzma}
_ADVICE = "Keep fewer columns, by screening them first."


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """Yield the file's unpacked content, which can be read more than once."""
    try:
        with path.open("rb") as file:
            stream: IO[bytes] = file if path.is_file() else io.BytesIO(b"".join(chunks(file, path)))
            check_bytes(stream.seek(0, io.SEEK_END), path)
            head = peek(stream, 10)
            head = b"BZh91" if head.startswith(b"BZh") and head[4:] == b"1AY&SY" else head
            module = next((each for mark, each in _PACKED.items() if head.startswith(mark)), None)
            yield module.open(stream) if module else stream
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None)
        if cause:
            raise InputError(f"{path}: cannot be read ({cause}).") from None
        raise InputError(f"{path}: the archive is damaged ({error}).") from None


def peek(stream: IO[bytes], count: int) -> bytes:
    """Return a stream's first bytes, and rewind it."""
    stream.seek(0)
    head = stream.read(count)
    stream.seek(0)
    return head


def chunks(stream: IO[bytes], path: Path) -> Iterator[bytes]:
    """Yield a stream's bytes in pieces, and refuse it once it exceeds the size limit."""
    total = 0
    while chunk := stream.read(1 << 22):
        total += len(chunk)
        check_bytes(total, path)
        yield chunk


def check_bytes(count: int, path: object) -> None:
    """Refuse a file that is too large when unpacked."""
    if count > MAX_BYTES:
        limit = f"the limit for a data file, {MAX_BYTES / 1e9:g} GB when unpacked"
        raise InputError(f"{path}: is larger than {limit}. {_ADVICE}")


def check_cells(count: float, source: object, lines: int = 0) -> None:
    """Refuse a table with too many cells or rows."""
    if count > MAX_CELLS or lines > MAX_LINES:
        limit = f"{MAX_CELLS:,} cells or {MAX_LINES:,} rows"
        raise InputError(f"{source}: is larger than the limit for a table, {limit}. {_ADVICE}")
