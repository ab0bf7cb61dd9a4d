"""Users' names: finding columns by name, glob (y*) or range (fat:protein), and pairing ids."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from pcsrrr_sim.common.messages import InputError, nearest, some_of, suggest

ROW_NAMES = re.compile(r"|unnamed: 0|\.\.\.1|rn|row([ _.]?names?)?|index", re.IGNORECASE)
ID_HEADER = re.compile(
    rf"(?i:{ROW_NAMES.pattern}|name|(.*[ _.-])?i?id"
    r"|(sample|subject|patient)s?[ _.]?(id|name|no\.?|number)?)|.*[a-z]ID"
)

_DEFAULT = re.compile(r"(?:[VXxYy]|Var|Unnamed: |\.\.\.|Column ?)?(\d+)")
_ALIGNMENT = re.compile(r"(?:.*[/\\])?(.+?)(?:[._]?Aligned\..*|[._]sorted)?\.(?:bam|sam|cram)")


def is_default_name(name: str) -> bool:
    """Say whether a program gave a name for want of one, as V1 or 0, which any file may have."""
    return bool(ROW_NAMES.fullmatch(name) or _DEFAULT.fullmatch(name))


def counts(labels: Sequence[str]) -> bool:
    """Say whether labels are a program's 0, 1, 2 or V1, V2, V3."""
    numbers = [re.sub(r"^[VXx]", "", label) for label in labels]
    return any(numbers == [str(k + start) for k in range(len(labels))] for start in (0, 1))


def has_every_number(labels: Sequence[str]) -> bool:
    """Say whether labels are such a count, in any order."""
    return counts(sorted(labels, key=lambda label: (len(label), label)))


def finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """Return a way to find a name's position: exactly, or in another case if only one fits."""
    exact = {name: j for j, name in reversed(list(enumerate(names)))}
    folded: dict[str, int | None] = {}
    for j, key in enumerate(map(_folded, names)):
        folded[key] = None if key in folded else j
    return lambda name: exact[name] if name in exact else folded.get(_folded(name))


def pair_up(left: Sequence[str], right: Sequence[str]) -> dict[int, int]:
    """Return the position in ``right`` of each name in ``left`` that it has, in ``left``'s order.

    Names that are not the same are compared in ever plainer spellings. A spelling counts only
    if just one of the names that are left on each side has it.
    """
    exact = {name: j for j, name in reversed(list(enumerate(right)))}
    pairs: dict[int, int] = {}
    for i, name in enumerate(left):
        if name in exact:
            pairs[i] = exact.pop(name)
    for spelling in (_folded, _as_number, _as_date, _as_r_writes):
        if len(pairs) == len(left) or not exact:
            break
        ours = _by_spelling({i: left[i] for i in range(len(left)) if i not in pairs}, spelling)
        theirs = _by_spelling({j: name for name, j in exact.items()}, spelling)
        for key in ours.keys() & theirs.keys():
            one, other = left[ours[key]], right[theirs[key]]
            if spelling is not _as_r_writes or _is_rewriting(one, other):
                pairs[ours[key]] = exact.pop(other)
    return dict(sorted(pairs.items()))


def _by_spelling(names: dict[int, str], spelling: Callable[[str], str]) -> dict[str, int]:
    keys = {position: spelling(name) for position, name in names.items()}
    counts = Counter(keys.values())
    return {key: position for position, key in keys.items() if counts[key] == 1}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _as_number(name: str) -> str:
    """Drop a number's trailing zeros. Leading ones are kept, as 007 and 7 may be two ids."""
    return name.rstrip("0").rstrip(".") if re.fullmatch(r"\d+\.\d*", name) else name


def _as_date(name: str) -> str:
    """Drop the midnight that a workbook adds to a date."""
    return name.removesuffix(" 00:00:00")


def _as_r_writes(name: str) -> str:
    """Spell a name as R's make.names does. A file of alignments stands for its sample."""
    name = _without_file(name)
    if not re.match(r"[^\W\d_]|\.(?!\d)", name):
        name = f"X{name}"
    return _folded(re.sub(r"[^\w.]", ".", name))


def _is_rewriting(*names: str) -> bool:
    """Say whether one of two names is R's spelling of the other.

    R spells CD4+ and CD4- alike, so one of two such names must be R's own spelling.
    """
    plain = {_folded(_without_file(name)) for name in names}
    return len(plain) == 1 or _as_r_writes(names[0]) in plain


def _without_file(name: str) -> str:
    file = _ALIGNMENT.fullmatch(name)
    return file[1] if file else name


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
    if not any(sign in entry for sign in "*?["):
        return []
    exact = [j for j, name in enumerate(names) if fnmatchcase(name, entry)]
    return exact or [j for j, name in enumerate(names) if fnmatchcase(name.lower(), entry.lower())]


def unknown_column(option: str, entry: str, source: str, names: Sequence[str]) -> InputError:
    """Return the error for an option that names no column, with the nearest name if any."""
    find = finder(names)
    part = next((each for each in re.split("[:,]", entry) if find(each.strip()) is None), entry)
    hint = (
        suggest(part, names) if nearest(part, names) else f"Its columns are {some_of(names, 12)}."
    )
    return InputError(f"{option}: {source} has no such column. {hint}")
