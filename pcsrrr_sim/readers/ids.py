"""Which column holds the samples' ids. The rules are the same for every format."""

import re
from dataclasses import replace

import numpy as np

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import unguard
from pcsrrr_sim.readers.numbers import is_text, is_whole

ROW_NAMES = re.compile(r"|unnamed: 0|\.\.\.1|rn|row([ _.]?names?)?|index", re.IGNORECASE)
ID_HEADER = re.compile(
    rf"(?i:{ROW_NAMES.pattern}|name|(.*[ _.-])?i?id"
    r"|(sample|subject|patient)s?[ _.]?(id|name|no\.?|number)?)|.*[a-z]ID"
)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_PLINK = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]


def with_ids(table: Matrix) -> Matrix:
    """Take the ids out of the columns, if one holds them."""
    if [name.upper().lstrip("#") for name in (table.columns or [])[:6]] == _PLINK:
        return _plink(table)
    if table.values.shape[1] < 2 or not (found := _candidates(table)):
        return table
    # Row names that merely number the rows give way to a column of real ids.
    numbering = [j for j in found[:1] if _is_row_names(table, j) and not table.is_text_alone(j)]
    distinct = [j for j in found if j not in numbering and _is_distinct(table.labels(j))]
    chosen = distinct[0] if distinct else found[0]
    spare = frozenset(j for j in found if j != chosen and not table.is_text_alone(j))
    table = replace(table, aside=table.aside | spare).with_ids_from(chosen)
    if numbering and chosen not in numbering:
        table = table.without([0])
    ids = [unguard(each) for each in table.ids or ()]
    if _SUMMARY.fullmatch(ids[-1]):
        place = f"{table.source}, row {table.line(len(ids) - 1)}"
        raise InputError(f"{place}: {ids[-1]!r} is no sample. Remove the row.")
    return replace(table, ids=ids)


def possible_ids(table: Matrix) -> list[str] | None:
    """Return a first column of distinct whole numbers, which another file may show to be ids."""
    if table.ids or table.values.shape[1] < 2:
        return None
    first = table.labels(0)
    return first if all(map(is_whole, first)) and _is_distinct(first) else None


def id_flaw(table: Matrix) -> str | None:
    """Say why the ids cannot tell the samples apart, if they cannot."""
    seen: dict[str, int] = {}
    for i, sample in enumerate(table.ids or ()):
        if not sample:
            return f"{table.source}, row {table.line(i)}: the sample id is missing."
        if (first := seen.setdefault(sample, i)) != i:
            rows = f"rows {table.line(first)} and {table.line(i)}"
            return f"{table.source}, {rows}: the sample id {sample!r} occurs twice."
    return None


def _candidates(table: Matrix) -> list[int]:
    """Return columns that are headed like ids, and a leading one of text that seldom repeats."""
    headed = [j for j, name in enumerate(table.columns or ()) if ID_HEADER.fullmatch(name)]
    found = []
    for j in sorted({0, int(_is_row_names(table, 0)), *headed}):
        labels = table.labels(j)
        worded = 2 * sum(map(is_text, labels)) > len(labels)
        if j in headed and (j == 0 or not _is_row_names(table, j)):
            if j == 0 or worded or (all(map(is_whole, labels)) and _is_distinct(labels)):
                found.append(j)
        elif j < 2 and worded and 2 * len(set(labels)) > len(labels):
            found.append(j)
    return sorted(found, key=lambda j: j not in headed)


def _is_row_names(table: Matrix, j: int) -> bool:
    return bool(table.columns and ROW_NAMES.fullmatch(table.columns[j]))


def _is_distinct(labels: list[str]) -> bool:
    return len(set(labels)) == len(labels)


def _plink(table: Matrix) -> Matrix:
    """The six leading columns describe the samples. A phenotype of -9 is missing."""
    table.values[table.values[:, 5] == -9, 5] = np.nan
    ids = table.labels(1)
    if not _is_distinct(ids):
        ids = [f"{family}_{each}" for family, each in zip(table.labels(0), ids, strict=True)]
    marked = replace(table, aside=frozenset(range(6)), factors=frozenset([0, 4]))
    return replace(marked.with_ids_from(1), ids=ids)
