"""COLUMNS as users write them: names, globs such as y*, and ranges such as fat:protein."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.readers.names import finder


def entries_of(given: Sequence[str], names: Sequence[str]) -> list[str]:
    """Split at commas, unless the whole is a column's name."""
    parts = (part for each in given for part in ([each] if each in names else each.split(",")))
    return [part.strip() for part in parts if part.strip()]


def columns_for(entry: str, names: Sequence[str]) -> list[int]:
    """Return the positions that one entry stands for. A name comes before any other reading."""
    find = finder(names)
    position = find(entry)
    if position is not None:
        return [j for j, name in enumerate(names) if name == names[position]]
    for cut in (k for k, sign in enumerate(entry) if sign == ":"):
        first, last = find(entry[:cut].strip()), find(entry[cut + 1 :].strip())
        if first is not None and last is not None:
            return list(range(min(first, last), max(first, last) + 1))
    exact = [j for j, name in enumerate(names) if fnmatchcase(name, entry)]
    is_glob = any(sign in entry for sign in "*?[")
    return exact or [
        j for j, n in enumerate(names) if is_glob and fnmatchcase(n.lower(), entry.lower())
    ]


def unknown_column(option: str, entry: str, source: str, names: Sequence[str]) -> InputError:
    """Return the error for an option that names no column, with the nearest name if any."""
    find = finder(names)
    part = next((each for each in re.split("[:,]", entry) if find(each.strip()) is None), entry)
    hint = suggest(part, names)
    if not hint.endswith("?"):
        hint = f"Its columns are {some_of(names, 12)}."
    return InputError(f"{option}: {source} has no such column. {hint}")
