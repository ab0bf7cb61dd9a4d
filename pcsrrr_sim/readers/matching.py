"""Line up two tables that have been read, by their samples."""

import logging
from dataclasses import dataclass

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import ROW_NAMES, pair_up
from pcsrrr_sim.readers.numbers import is_whole
from pcsrrr_sim.readers.sources import Reading

log = logging.getLogger(__name__)

_BY_ORDER = "If the rows are in the same order, use --match order."


@dataclass(frozen=True)
class Matching:
    """The rows of two tables that belong together, in the order of the first."""

    first: list[int]
    second: list[int]


def match_samples(
    x: Reading, y: Reading, by_order: bool, drop: bool, spare_rows: bool = False
) -> Matching:
    """With ``drop``, samples in one file only are left out. ``y`` may have ``spare_rows``."""
    count, x_ids, y_ids = len(x.table.values), x.table.ids, y.table.ids
    if x_ids and y_ids and not by_order and x_ids != y_ids:
        return _by_id(x, y, drop, spare_rows)
    if count != len(y.table.values):
        doubts = filter(None, [_doubt_of_orientation(x, y), _doubt_of_header(x, y)])
        advice = " ".join(doubts) or _HOW_TO_SEE
        raise InputError(
            f"{x.source} has {count} rows of data, but {y.source} has {len(y.table.values)}. "
            f"{advice}"
        )
    if by_order:
        differing = sum(a != b for a, b in zip(x_ids or (), y_ids or (), strict=False))
        if differing:
            log.warning(
                f"Rows are matched by order. The ids in {y.source} differ from those in "
                f"{x.source} in {differing} of {count} rows."
            )
        else:
            log.info("Rows are matched by order.")
    elif bool(x_ids) != bool(y_ids):
        log.warning(f"{(y if x_ids else x).source} has no sample ids: rows are matched by order.")
    return Matching(list(range(count)), list(range(count)))


_HOW_TO_SEE = "Each needs a row for each sample. `pcsrrr-sim inspect` shows how they were read."


def id_flaw(table: Matrix) -> str | None:
    """Say why the ids cannot tell the samples apart, if they cannot."""
    seen: dict[str, int] = {}
    for i, sample in enumerate(table.ids or ()):
        if not sample:
            return f"{table.source}, row {table.line(i)}: the sample id is missing."
        first = seen.setdefault(sample, i)
        if first != i:
            rows = f"rows {table.line(first)} and {table.line(i)}"
            return f"{table.source}, {rows}: the sample id {sample!r} occurs twice."
    return None


def _by_id(x: Reading, y: Reading, drop: bool, spare_rows: bool) -> Matching:
    x_ids, y_ids = x.table.ids or [], y.table.ids or []
    flaw = id_flaw(x.table) or id_flaw(y.table)
    if flaw:
        raise InputError(f"{flaw} {_BY_ORDER}")
    pairs = pair_up(x_ids, y_ids)
    respelt = [(x_ids[i], y_ids[j]) for i, j in pairs.items() if x_ids[i] != y_ids[j]]
    if respelt:
        example = f"{respelt[0][0]!r} in {x.source} is taken for {respelt[0][1]!r} in {y.source}"
        log.info(f"{len(respelt)} ids are written differently: {example}.")
    for one, other, matched in ((x, y, set(pairs)), (y, x, set(pairs.values()))):
        absent = [k for k in range(len(one.table.values)) if k not in matched]
        if not absent:
            continue
        names = some_of([(one.table.ids or [])[k] for k in absent], 10)
        lack = f"{other.source}: has no row for sample {names} of {one.source}."
        may_drop = bool(pairs) and not _are_row_numbers(x.table, y.table)
        if (drop and may_drop) or (spare_rows and one is y):
            log.warning(f"{lack} These are left out, and {len(pairs)} samples remain.")
            continue
        advice = _advice(one, other, absent, may_drop)
        own = some_of((other.table.ids or [])[:3])
        raise InputError(f"{lack} Its own ids begin {own}. {advice}".strip())
    return Matching(list(pairs), list(pairs.values()))


def _are_row_numbers(x: Matrix, y: Matrix) -> bool:
    """Those that are left from an earlier subset coincide by chance, so none may be dropped."""
    is_numbered = (
        ROW_NAMES.fullmatch(t.id_name) and all(map(is_whole, t.ids or ())) for t in (x, y)
    )
    return all(is_numbered) and len(x.values) == len(y.values)


def _advice(one: Reading, other: Reading, absent: list[int], may_drop: bool) -> str:
    """Dropping is never advised where it could hide a wrong reading."""
    if absent[0] == 0 and _doubt_of_header(one):
        return _doubt_of_header(one)
    if len(absent) == 1 and other.header_was_guessed and other.layout.header:
        return _doubt_of_header(other)
    matched = len(one.table.values) - len(absent)
    for own, rest in ((one, other), (other, one)):
        theirs = {*(rest.table.columns or ()), *(rest.table.ids or ())}
        if len(theirs.intersection(own.table.columns or ())) > matched:
            return (
                f"The header of {own.source} has more in common with {rest.source} than its ids "
                f"have. If its samples are in columns, say {own.option} samples=columns."
            )
    first, *later = (any(map(str.isdigit, label)) for label in one.table.ids or [""])
    if absent == [0] and all(later) and not first:
        return f"If that line is a header, say {one.option} skip=LINES for the lines above it."
    advice = []
    if one.layout.samples == "columns":
        advice.append(f"If these are not samples, name them in {one.option} ignore=COLUMNS.")
    if may_drop:
        advice.append("--drop-incomplete leaves such samples out.")
    if len(one.table.values) == len(other.table.values):
        advice.append(_BY_ORDER)
    return " ".join(advice) or _HOW_TO_SEE


def _doubt_of_orientation(x: Reading, y: Reading) -> str:
    """A table may have a column for each of the other's samples, and perhaps one of names."""
    for own, other in ((x, y), (y, x)):
        spare = own.table.width - len(other.table.values)
        if own.layout.samples == "rows" and spare in (0, 1):
            names = f" {own.option} id=@1" if spare and not own.layout.id else ""
            return (
                f"If the samples of {own.source} are in columns, "
                f"say {own.option} samples=columns{names}."
            )
    return ""


def _doubt_of_header(*readings: Reading) -> str:
    doubts = []
    for each in readings:
        if each.header_was_guessed:
            taken, other = ("names", "no") if each.layout.header else ("a sample", "yes")
            doubts.append(
                f"The first line of {each.source} holds numbers, and was taken for {taken}. "
                f"Say {each.option} header={other} if that is wrong, or state that it is right."
            )
    return " ".join(doubts)
