"""Text in files: decoding it, and keeping a spreadsheet from running it as a formula."""

import codecs
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from pcsrrr_sim.common.messages import InputError, warn

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?", re.ASCII)
_NARROW, _WIDE = ["utf_8", "cp1252"], ["utf_16", "utf_16_le", "utf_16_be"]
NOT_TEXT = "this is not text, or its encoding is damaged. Save it as UTF-8."
_FORMULA = re.compile(r"'*[-=+@\t\r]")


# The folders of a path that starts at a root, a drive, ~ or "..". They may have spaces within.
_FOLDERS = re.compile(
    r"""(?<![\w./\\:)\]]) (?: ~ | [A-Za-z]: | \.\. )? [/\\]+
        (?: [^\s/\\'",]+ (?: [ ][^\s/\\'",:]+ ){0,3} [/\\]+ )+
      | (?<![\w.]) (?: ~ | \.\. ) /""",
    re.VERBOSE,
)


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """Return a file's content, or its first ``limit`` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def read_json(path: Path) -> Any:
    """Parse a JSON file. An error names the file and the line."""
    try:
        return json.loads(decode(read_bytes(path), path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: broken JSON: {error.msg}.") from None


def decode(data: bytes, path: Path) -> str:
    """Return a file's text, with every line ending as a newline."""
    return "".join(lines_of(data, encoding_of(data, path), path))


def encoding_of(data: bytes, path: Path) -> str:
    """Tell UTF-8, UTF-16 and Windows-1252 apart. What is valid UTF-8 is read as that."""
    if data.isascii() and b"\0" not in data:  # which is quicker to see
        return "utf-8"
    candidates = _WIDE if b"\0" in data else _NARROW  # or a short table may pass for Chinese
    fits = from_bytes(data, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False)
    if not fits:
        raise InputError(f"{path}: {NOT_TEXT}")
    found = min(fits, key=lambda each: each.encoding != "utf_8")
    if found.encoding == "cp1252":
        warn(f"{path}: is not UTF-8, so its names are read as Windows-1252.")
    return codecs.lookup(found.encoding).name


def lines_of(data: bytes, encoding: str, path: Path) -> Iterator[str]:
    """Yield lines with no marks at a file's ends. A no-break space becomes a plain one."""
    try:
        for line in io.TextIOWrapper(io.BytesIO(data), encoding):
            if "\0" in line:
                raise UnicodeError
            yield line.replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{path}: {NOT_TEXT}") from None


def is_number(cell: str) -> bool:
    """Say whether a cell is written as a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def guard(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not is_number(name) else name


def unguard(cell: str) -> str:
    """Undo :func:`guard`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def without_folders(text: str, paths: Iterable[str | Path] | None = None) -> str:
    """Put files' names in place of their paths: of these, or else of all that have a root."""
    if paths is None:
        return _FOLDERS.sub("", text)
    for path in sorted(map(str, paths), key=len, reverse=True):
        text = text.replace(path, Path(path).name or path)
    return text
