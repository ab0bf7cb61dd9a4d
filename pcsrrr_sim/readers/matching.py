"""Line up two tables by their samples."""

import logging
import re
from collections.abc import Sequence

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.ids import ROW_NAMES, id_flaw, possible_ids
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.numbers import is_whole

log = logging.getLogger(__name__)

Names = Sequence[str] | None

_BY_ORDER = "If the rows are in the same order, use --match order."


def match_samples(
    x: Matrix, y: Matrix, by_order: bool = False, drop: bool = False
) -> tuple[Matrix, Matrix]:
    """Return X and Y with a row for each sample, in X's order. ``drop`` those in only one."""
    if not by_order or len(x.values) != len(y.values):
        x, y = _oriented(x, y)
    x, y = _settle_ids(x, y), _settle_ids(y, x)
    if x.ids and y.ids and not by_order:
        return (x, y) if x.ids == y.ids else _by_id(x, y, drop)
    if len(x.values) != len(y.values):
        raise InputError(
            f"{x.source} has {len(x.values)} rows of data, but {y.source} has {len(y.values)}. "
            "Each needs a header line, and then a row for each sample."
        )
    if by_order:
        differing = sum(a != b for a, b in zip(x.ids or (), y.ids or (), strict=False))
        note = f" The ids differ in {differing} of the {len(x.values)} rows." * bool(differing)
        log.log(logging.WARNING if differing else logging.INFO, f"Rows are matched by order.{note}")
    elif x.ids or y.ids:
        log.warning(f"{(y if x.ids else x).source} has no sample ids: rows are matched by order.")
    return x, y


def turned(table: Matrix) -> Matrix:
    """Return a table whose samples were in columns. Its first column names the variables."""
    log.info(f"{table.source} has its samples in columns, and is transposed.")
    return table.transposed()


def _by_id(x: Matrix, y: Matrix, drop: bool) -> tuple[Matrix, Matrix]:
    assert x.ids
    assert y.ids
    for flaw in filter(None, map(id_flaw, (x, y))):
        raise InputError(f"{flaw} {_BY_ORDER}")
    # Row numbers that are left from an earlier subset coincide by chance, so none is dropped.
    numbered = all(
        ROW_NAMES.fullmatch(t.id_name) and all(map(is_whole, t.ids or ())) for t in (x, y)
    )
    droppable = not (numbered and len(x.ids) == len(y.ids))
    exact, found = set(x.ids), list(map(finder(y.ids), x.ids))
    pairs = {
        j: i
        for i, j in enumerate(found)
        if j is not None and (y.ids[j] == x.ids[i] or y.ids[j] not in exact)
    }
    for one, other, matched in ((x, y, set(pairs.values())), (y, x, set(pairs))):
        if absent := [each for k, each in enumerate(one.ids or ()) if k not in matched]:
            lack = f"{other.source}: has no row for sample {some_of(absent, 10)} of {one.source}."
            if not (drop and pairs and droppable):
                advice = "--drop-incomplete leaves such samples out. " * bool(pairs and droppable)
                advice += _BY_ORDER * (len(x.ids) == len(y.ids))
                own = some_of((other.ids or [])[:3])
                raise InputError(f"{lack} Its own ids begin {own}. {advice}".strip())
            log.warning(f"{lack} These are left out, and {len(pairs)} samples remain.")
    return x.rows(list(pairs.values())), y.rows(list(pairs))


def _oriented(x: Matrix, y: Matrix) -> tuple[Matrix, Matrix]:
    """Transpose a table whose columns are named as the other's samples, or both if they agree."""
    ids = [each.ids or possible_ids(each) for each in (x, y)]
    differ = len(x.values) != len(y.values)
    if _meet(*ids) and not (differ and (_are_counted(*ids) or _meet(x.columns, y.columns))):
        return x, y
    if _meet(x.columns, ids[1]) and (differ or not _are_counted(ids[1])):
        return turned(_with_row_names(x, ids[1])), y
    if _meet(y.columns, ids[0]) and (differ or not _are_counted(ids[0])):
        return x, turned(_with_row_names(y, ids[0]))
    rows_disagree = differ or bool(x.ids and y.ids and not _are_counted(x.columns))
    if _share_columns(x, y) and rows_disagree and (_are_counted(*ids) or not _meet(*ids)):
        return turned(x), turned(y)
    return x, y


def _share_columns(x: Matrix, y: Matrix) -> bool:
    """All of them or, if their names are no mere numbering, most."""
    shared = len(set(x.columns or ()) & set(y.columns or ()))
    widest = max(x.values.shape[1], y.values.shape[1])
    return shared > 2 and shared >= widest * (1 if _are_counted(x.columns) else 0.7)


def _with_row_names(table: Matrix, samples: Names) -> Matrix:
    """A first column that is no sample names the variables, even if by numbers."""
    is_sample = table.columns and finder(samples or [])(table.columns[0]) is not None
    return table.with_ids_from(0) if possible_ids(table) and not is_sample else table


def _settle_ids(one: Matrix, other: Matrix) -> Matrix:
    """A first column of distinct whole numbers holds ids if the other file has them too."""
    if (first := possible_ids(one)) is None:
        return one
    theirs = other.ids or possible_ids(other)
    title = other.id_name if other.ids else other.names("")[0]
    same_name = one.columns and other.columns and one.columns[0].lower() == title.lower()
    return one.with_ids_from(0) if theirs and (same_name or {*first} == {*theirs}) else one


def _meet(left: Names, right: Names) -> bool:
    """Is most of the shorter list in the longer one?"""
    ours, theirs = ({name.casefold() for name in each or ()} for each in (left, right))
    return 2 * len(ours & theirs) > max(min(len(ours), len(theirs)), 2)


def _are_counted(*lists: Names) -> bool:
    """Are they a program's numbering, such as 1, 2, 3 or V1, V2, V3, which any two may share?"""

    def is_counted(names: Sequence[str]) -> bool:
        numbers = [re.sub(r"^[VX]", "", name) for name in names]
        return any(numbers == [str(k + start) for k in range(len(names))] for start in (0, 1))

    return all(names and is_counted(names) for names in lists)
