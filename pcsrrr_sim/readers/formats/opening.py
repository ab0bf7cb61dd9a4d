"""Open a data file: unpack it within the limit on its size, or name a format that is not read."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.cells import check_bytes

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91": bz2, b"\xfd7zXZ": lzma}

_AS_CSV = "Save the table as CSV"
_FORMATS = {  # by how the file begins
    rb"(?i)(\xef\xbb\xbf)?(\s|%.*\n)*+@relation\s": f"an ARFF file. {_AS_CSV}, as Weka can",
    rb"(\xef\xbb\xbf)?#1\.[23]\s": "a GCT file. Delete its first two lines, and save it as TSV",
    rb"\x89HDF": f"an HDF5 file. {_AS_CSV}, as with pandas's or anndata's to_csv",
    rb"(?s)PK\x03\x04.{26}[^/]{1,200}?\.npy": f"a NumPy .npz archive. {_AS_CSV} with numpy.savetxt",
    rb"\x93NUMPY": f"a NumPy .npy file. {_AS_CSV} with numpy.savetxt",
    rb"(?s)PK\x03\x04.{26}mimetype.{0,40}opendocument": "an OpenDocument file. Save it as .xlsx",
    rb"ARROW1|FEA1": "a Feather file. Save it as Parquet or CSV",
    rb"MATLAB \d": f"a MATLAB file. {_AS_CSV} with writematrix",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"a SAS file. {_AS_CSV} with PROC EXPORT",
    rb"SQLite format 3": f"an SQLite database. {_AS_CSV}",
    rb"\x80[\2-\5]": f"a Python pickle. {_AS_CSV}, or pass the frame to pcsrrr_sim.fit",
    rb"CDF[\1\2\5]": f"a NetCDF file. {_AS_CSV}",
    rb"%PDF-": f"a PDF document. {_AS_CSV}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": f"a picture. {_AS_CSV}",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it first",
    rb"%%MatrixMarket": f"a Matrix Market file. {_AS_CSV}, or from R as .rds",
    rb"##fileformat=VCF|\x6c\x1b\x01": "a VCF or .bed file. Make a .raw file with plink --recode A",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|(?i:html|!doctype|table))": f"HTML or XML. {_AS_CSV}",
}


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
    """Return a pipe's content. It is kept, since trying advice reads the file again."""
    with path.open("rb") as file:
        return b"".join(chunks(file, path))


def refuse_unread(head: bytes, path: Path) -> None:
    """Name the format and the way out, if a file begins like one that we do not read."""
    for pattern, what in _FORMATS.items():
        if re.match(pattern, head):
            name, _, advice = what.partition(". ")
            raise InputError(f"{path}: is {name}, which pcsrrr-sim does not read. {advice}.")
