"""Open a data file: unpack it, within the limit on its size."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.size import check_bytes

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91": bz2, b"\xfd7zXZ": lzma}


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """Yield the file's unpacked content, which can be read more than once."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO(_piped(path)) as stream:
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


@lru_cache(3)
def _piped(path: Path) -> bytes:
    """A pipe gives its content once, but trying advice reads it again."""
    with path.open("rb") as file:
        return b"".join(chunks(file, path))
