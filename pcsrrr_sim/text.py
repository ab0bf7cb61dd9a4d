"""Text in files: decoding it, and keeping a spreadsheet from running it as a formula."""

import codecs
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.notes import warn

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?", re.ASCII)
_FORMULA = re.compile(r"'*[-=+@\t\r]")


# The folders of a path that starts at a root, a drive, ~ or "..". They may have spaces within.
_FOLDERS = re.compile(
    r"""(?<![\w./\\:)\]]) (?: ~ | [A-Za-z]: | \.\. )? [/\\]+
        (?: [^\s/\\'",]+ (?: [ ][^\s/\\'",:]+ ){0,3} [/\\]+ )+
      | (?<![\w.]) (?: ~ | \.\. ) /""",
    re.VERBOSE,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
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
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline."""
    text = data.decode(encoding_of(lambda: [data], path))
    return tidy(text).replace("\r\n", "\n").replace("\r", "\n")


def tidy(text: str) -> str:
    """Drop marks at a file's ends. A no-break space looks like any other, and becomes one."""
    return text.replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a")


def encoding_of(
    content: Callable[[], Iterable[bytes]], path: Path, stated: str | None = None
) -> str:
    """Return the first encoding that fits all of the content, which comes in pieces."""
    head = next(iter(content()), b"")
    marked = stated or next((name for mark, name in _MARKS if head.startswith(mark)), None)
    for encoding in [marked] if marked else _guesses(head):
        with suppress(UnicodeError):
            if not any("\0" in text for text in codecs.iterdecode(content(), encoding)):
                if not encoding.startswith("utf") and not stated:
                    warn(f"{path}: is not UTF-8, so its names are read as Windows-1252.")
                return encoding
    raise InputError(f"{path}: this is not text, or its encoding is damaged. Save it as UTF-8.")


def _guesses(data: bytes) -> list[str]:
    head = data[:4096]
    if 4 * head.count(0) > len(head):  # mostly ASCII, at two bytes a character
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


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
