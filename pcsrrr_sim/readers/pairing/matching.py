"""Pair the rows of two tables that have been read: by their ids, or by their order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import accumulate

import numpy as np

from pcsrrr_sim.common.messages import listed, note, options, some_of, warn
from pcsrrr_sim.readers.advice import Mispaired, Remedy
from pcsrrr_sim.readers.layout.proposing import BY_CHANCE
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import has_every_number, pair_up

COMPARED = 10  # ids without a partner, for which a near one is looked for
ALIKE = 0.8  # difflib's ratio, from which two ids with the same numbers differ by a slip
LONGEST_KEY = 4  # columns, in a key that is advised

_BY_ORDER = Remedy("If the rows are in the same order", {"match": "order"})


@dataclass(frozen=True)
class Pairing:
    """The rows of two tables that belong together, in the order of the first."""

    x: Matrix
    y: Matrix
    first: list[int]
    second: list[int]
    is_by_id: bool

    def describe(self) -> str:
        """Say in a sentence what paired the rows, and how many."""
        key = _key(self.x, self.y) if self.is_by_id else "their order"
        sizes = f"{len(self.x.values):,} and {len(self.y.values):,}"
        sources = f"{self.x.source} and {self.y.source}"
        return f"{sources}: {len(self.first):,} rows are paired by {key}, of {sizes}."


def pair_rows(x: Matrix, y: Matrix, by_order: bool, drop: bool, spare_rows: bool) -> Pairing:
    """Pair two tables' rows by their ids, or else by their order.

    With ``drop``, samples in one file only are left out. ``y`` may have ``spare_rows``.
    """
    count, x_ids, y_ids = len(x.values), x.ids, y.ids
    if x_ids and y_ids and not by_order and x_ids != y_ids:
        return _by_id(x, y, drop, spare_rows)
    if count != len(y.values):
        raise Mispaired(
            f"{x.source} has {count} rows of data, but {y.source} has {len(y.values)}. "
            "Each needs a row for each sample.",
            *rereadings(x, y),
        )
    differing = sum(a != b for a, b in zip(x_ids or (), y_ids or (), strict=False))
    if differing:
        warn(
            f"Rows are matched by order. The ids in {y.source} differ from those in "
            f"{x.source} in {differing} of {count} rows."
        )
    elif bool(x_ids) != bool(y_ids) and not by_order:
        _check_may_go_by_order(*((x, y) if x_ids else (y, x)))
    is_by_id = bool(x_ids) and x_ids == y_ids and not (id_error(x) or x.is_numbered)
    return Pairing(x, y, list(range(count)), list(range(count)), is_by_id)


def _check_may_go_by_order(labelled: Matrix, bare: Matrix) -> None:
    """Refuse ids in one table alone, since nothing shows that the other has the same order.

    Row numbers that are still in order are no ids, and an array is given by position.
    """
    key = labelled.key
    is_in_order = labelled.is_numbered and (key is None or np.all(np.diff(key.values[:, 0]) > 0))
    if not is_in_order and not bare.is_in_memory:
        cause = f"{labelled.source} has sample ids, but {bare.source} has none to pair its rows by."
        raise Mispaired(cause, _BY_ORDER)


def id_error(table: Matrix) -> str | None:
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


def keys(x: Matrix, y: Matrix) -> Iterator[Remedy]:
    """Offer the columns that both files have as the key: the fewest that tell the rows apart."""
    theirs = y.by_name()
    shared = [place for name, place in x.by_name().items() if name in theirs]
    for columns in accumulate([place] for place in shared[:LONGEST_KEY]):
        rows = zip(*(part.labels(j) for part, j in columns), strict=True)
        is_whole = not any(np.any(part.values[:, j] % 1 > 0) for part, j in columns)
        if is_whole and len(set(rows)) == len(x.values):
            names = [part.names("")[j] for part, j in columns]
            yield Remedy(f"If a row is known by {some_of(names)}", {"id": ",".join(names)})
            return


def rereadings(x: Matrix, y: Matrix) -> Iterator[Remedy]:
    """Offer the other way of each guess that went into the two tables."""
    for each in (x, y):
        if each.header_was_guessed:
            taken, header = ("a sample", "no") if each.layout.header else ("names", "yes")
            yield each.remedy(f"If the first line of {each.source} holds {taken}", header=header)
        if each.layout.samples == "rows":
            names = {} if each.layout.id or each.ids else {"id": "@1"}
            turned = f"If the samples of {each.source} are in columns"
            yield each.remedy(turned, samples="columns")
            if names:
                yield each.remedy(turned, samples="columns", **names)


def _by_id(x: Matrix, y: Matrix, drop: bool, spare_rows: bool) -> Pairing:
    x_ids, y_ids = x.ids or [], y.ids or []
    error = id_error(x) or id_error(y)
    if error:
        remedies = list(keys(x, y))
        in_place = sum(a == b for a, b in zip(x_ids, y_ids, strict=False))
        if in_place >= len(set(x_ids) & set(y_ids)):  # nothing shows another order
            remedies.append(_BY_ORDER._replace(is_last_resort=True))
        raise Mispaired(error, *remedies)
    pairs = pair_up(x_ids, y_ids)
    pairing = Pairing(x, y, list(pairs), list(pairs.values()), True)
    respelt = [(x_ids[i], y_ids[j]) for i, j in pairs.items() if x_ids[i] != y_ids[j]]
    if respelt:
        example = f"{respelt[0][0]!r} in {x.source} is taken for {respelt[0][1]!r} in {y.source}"
        note(f"{len(respelt)} ids are written differently: {example}.")
    if len(pairs) < len(x_ids) or len(pairs) < len(y_ids):
        _check_absent(pairing, drop, is_spare=spare_rows and len(pairs) == len(x_ids))
    if x.is_numbered or y.is_numbered:
        _check_row_numbers(pairing)
    return pairing


def _check_row_numbers(pairing: Pairing) -> None:
    """Refuse or warn if row numbers pair the rows in another way than their order.

    Numbers that count the rows may be from before a sort, and pairing on them would undo it.
    """
    x, y = pairing.x, pairing.y
    numbered = x if x.is_numbered else y
    if pairing.first == pairing.second or x.id_is_stated or y.id_is_stated:
        return
    cause = f"The rows of {numbered.source} are labelled only by numbers such as a program gives"
    is_whole = len(pairing.first) == len(x.values) == len(y.values)
    if is_whole and has_every_number(numbered.ids or []):
        stated = numbered.remedy(
            "If those numbers are the ids", id=numbered.layout.settings()["id"]
        )
        raise Mispaired(
            f"{cause}. They pair its rows with those of {(y if x is numbered else x).source} in "
            "one way, and the order of the rows in another.",
            _BY_ORDER,
            stated,
        )
    warn(f"{cause}. Rows are paired by those numbers, and not by their order.")


def _check_absent(pairing: Pairing, drop: bool, is_spare: bool) -> None:
    """Refuse or warn if some samples are in one file only.

    Dropping is never advised where it could hide a wrong reading, or a slip in the ids.
    """
    x, y = pairing.x, pairing.y
    x_alone, y_alone = _without(x, pairing.first), _without(y, pairing.second)
    lacks = [
        f"{other.source}: has no row for sample {some_of(alone.values(), 10)} of {one.source}."
        for one, other, alone in ((x, y, x_alone), (y, x, y_alone))
        if alone
    ]
    near = _near_ids(x_alone, y_alone)
    if near:
        i, j = near[0]
        lacks.append(f"{x_alone[i]!r} and {y_alone[j]!r} nearly match: write such ids alike.")
    # Row numbers that are left from two earlier subsets coincide by chance.
    by_chance = x.is_numbered and y.is_numbered and len(x.values) == len(y.values)
    if is_spare or (drop and pairing.first and not by_chance):
        warn(f"{' '.join(lacks)} These are left out, and {len(pairing.first)} remain.")
        return
    remedies = list(rereadings(x, y))
    shows_other_order = 2 * sum(i != j for i, j in near) > min(len(x_alone), COMPARED)
    if by_chance or (pairing.first == pairing.second and not shows_other_order):
        remedies.append(_BY_ORDER._replace(is_last_resort=True))
    for each, alone in ((x, x_alone), (y, y_alone)):
        if alone and pairing.first and each.layout.samples == "columns":
            ignored = ",".join([*(each.layout.ignore or ()), *alone.values()])
            remedies.append(each.remedy("If these columns are not samples", ignore=ignored))
    doubts = [*_doubt_of_header(x, x_alone, y_alone), *_doubt_of_header(y, y_alone, x_alone)]
    are_other_numbers = (x.is_numbered or y.is_numbered) and x_alone and y_alone
    if len(pairing.first) > BY_CHANCE and not (near or doubts or are_other_numbers):
        remedies.append(Remedy("To leave such samples out", {"drop_incomplete": True}, True))
    if not pairing.first and not near:
        turned = [
            options(e.remedy("", samples="columns").changes)
            for e in (x, y)
            if e.layout.samples == "rows"
        ]
        if turned:
            doubts.append(f"A file that has its samples in columns needs {listed(turned, 'or')}.")
    raise Mispaired(" ".join([*lacks, f"Rows are paired by {_key(x, y)}.", *doubts]), *remedies)


def _doubt_of_header(reading: Matrix, own: dict[int, str], theirs: dict[int, str]) -> list[str]:
    """Say if a first line of numbers may be the one sample that is absent, or extra."""
    is_suspect = len(theirs) == 1 if reading.layout.header else 0 in own
    if not (reading.header_was_guessed and is_suspect):
        return []
    taken = "names" if reading.layout.header else "a sample"
    return [f"The first line of {reading.source} holds numbers, and was taken for {taken}."]


def _without(table: Matrix, paired: Sequence[int]) -> dict[int, str]:
    taken = set(paired)
    return {i: sample for i, sample in enumerate(table.ids or ()) if i not in taken}


def _near_ids(left: dict[int, str], right: dict[int, str]) -> list[tuple[int, int]]:
    """Return pairs that differ only in punctuation, leading zeros, a further part or a letter."""
    theirs = {j: _parts(sample) for j, sample in right.items()}
    found = []
    for i in list(left)[:COMPARED]:
        own = _parts(left[i])
        fitting = [j for j, other in theirs.items() if _are_near(own, other)]
        if fitting:
            found.append((i, i if i in fitting else fitting[0]))
    return found


def _parts(sample: str) -> str:
    """Return the words and the numbers of an id, each between spaces."""
    parts = re.findall(r"\d+|[^\W\d_]+", sample.casefold())
    return f" {' '.join(part.lstrip('0') or '0' for part in parts)} "


def _are_near(one: str, other: str) -> bool:
    if one in other or other in one:
        return True
    same_numbers = re.findall(r"\d+", one) == re.findall(r"\d+", other)
    return same_numbers and SequenceMatcher(None, one[1:-1], other[1:-1]).ratio() >= ALIKE


def _key(x: Matrix, y: Matrix) -> str:
    def name(reading: Matrix) -> str:
        if reading.layout.samples == "columns":
            return "the header"
        names = reading.key.columns if reading.key else None
        return some_of(names) if names and all(names) else "the rows' labels"

    return " and ".join(dict.fromkeys([name(x), name(y)]))
