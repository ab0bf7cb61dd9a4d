"""How a table lies in its file: the one value that is proposed, shown, overruled and read by."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from pcsrrr_sim.common.messages import InputError, suggest

DELIMITERS = {"comma": ",", "tab": "\t", "semicolon": ";", "bar": "|", "space": " "}
MAX_SKIPPED = 1_000_000  # lines in one range


@dataclass(frozen=True)
class Layout:
    """What is None is still to be decided. A column is named, or numbered from 1 as ``@3``."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "point" or "comma"; the other mark then separates thousands
    comment: str | None = None  # lines that begin so are left out, wherever they stand
    skip: tuple[int, ...] | None = None  # lines that are left out, from 1, beside those proposed
    header: bool | None = None  # whether the first line that is left holds names
    samples: Literal["rows", "columns"] | None = None
    id: tuple[str, ...] | None = None  # the columns that label the rows; none if it is empty
    ignore: tuple[str, ...] | None = None  # columns that are not data
    missing: tuple[str, ...] | None = None  # codes beside NA and the like; if empty, NA is a level

    @classmethod
    def parse(cls, settings: Mapping[str, Any], place: str) -> "Layout":
        """Read settings whose values are text, as typed, or plain values from a config."""
        values: dict[str, Any] = {}
        for key, value in settings.items():
            if key not in _PARSERS:
                raise InputError(f"{place}: there is no setting {key!r}. {suggest(key, _PARSERS)}")
            try:
                values[key] = _PARSERS[key](value)
            except (ValueError, LookupError) as error:
                raise InputError(f"{place} {key}={value}: {error}.") from None
        return cls(**values)

    @classmethod
    def from_options(cls, given: str | Sequence[str] | Mapping[str, Any], option: str) -> "Layout":
        """Read ``KEY=VALUE`` texts, or a mapping."""
        if isinstance(given, Mapping):
            return cls.parse(given, option)
        given = [given] if isinstance(given, str) else given
        for each in given:
            if "=" not in each:
                raise InputError(f"{option} {each}: expected KEY=VALUE, such as header=yes.")
        return cls.parse(dict(each.split("=", 1) for each in given), option)

    def completed_by(self, proposed: "Layout") -> "Layout":
        """Take from a proposal whatever this layout leaves undecided."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(proposed, **{key: value for key, value in own.items() if value is not None})

    @property
    def states_all_lines(self) -> bool:
        """Say whether no line may be skipped by a guess."""
        return self.skip == () or (self.skip is not None and self.header is not None)

    def settings(self) -> dict[str, str]:
        """Return the text that :meth:`parse` turns back into this layout."""
        texts = {}
        for each in fields(self):
            value = getattr(self, each.name)
            if value is None:
                continue
            if each.name == "delimiter":
                value = next((name for name, mark in DELIMITERS.items() if mark == value), value)
            elif each.name == "header":
                value = "yes" if value else "no"
            elif each.name == "skip":
                value = line_ranges(value)
            elif isinstance(value, tuple):
                value = ",".join(value)
            texts[each.name] = value or "none"
        return texts


UNSTATED = Layout()


def line_ranges(lines: Iterable[int]) -> str:
    """Write line numbers as ``1-3,7``."""
    runs: list[list[int]] = []
    for line in sorted(lines):
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def entries(value: Any) -> tuple[str, ...]:
    """Read a list, or text with commas between its entries. ``none`` is the empty list."""
    if isinstance(value, list | tuple):
        return tuple(map(str, value))
    if value is None or value == "none":
        return ()
    return tuple(part.strip() for part in str(value).split(",") if part.strip())


def _lines(value: Any) -> tuple[int, ...]:
    lines: set[int] = set()
    for entry in entries(value):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", entry)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < MAX_SKIPPED:
            raise ValueError("expected line numbers, such as 1-3,7")
        lines.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(lines))


def _one_of(value: Any, *words: str) -> str:
    if str(value).lower() not in words:
        raise ValueError(f"expected {' or '.join(words)}")
    return str(value).lower()


def _header(value: Any) -> bool:
    return value if isinstance(value, bool) else _one_of(value, "yes", "no") == "yes"


def _delimiter(value: Any) -> str:
    mark = DELIMITERS.get(str(value), str(value))
    if len(mark) != 1 or mark in '"\r\n':
        raise ValueError(f"expected one character, or one of {', '.join(DELIMITERS)}")
    return mark


def _encoding(value: Any) -> str:
    b"a".decode(str(value), "ignore")  # which refuses codecs that are not for text
    return codecs.lookup(str(value)).name


_PARSERS = {
    "encoding": _encoding,
    "delimiter": _delimiter,
    "decimal": lambda value: _one_of(value, "point", "comma"),
    "comment": lambda value: "" if value in (None, "none") else str(value),
    "skip": _lines,
    "header": _header,
    "samples": lambda value: _one_of(value, "rows", "columns"),
    "id": entries,
    "ignore": entries,
    "missing": entries,
}
