"""A sheet read by a layout that leaves nothing open. This step guesses nothing."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import plural, some_of, warn
from pcsrrr_sim.readers.advice import Refusal
from pcsrrr_sim.readers.cells import is_text
from pcsrrr_sim.readers.layout.labelling import is_row_numbers
from pcsrrr_sim.readers.layout.sheet import Sheet, joined_labels
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import has_every_number
from pcsrrr_sim.readers.settings import Layout, line_ranges

MOST_CODES = 2  # different words, in a row that may be a sample whose values are all missing
MOST_SUMMARIES = 10  # rows at the end of a table
SAMPLED_COLUMNS = 50
FEW_VALUES = 7  # a column with fewer may be a designed factor, whose centre point is its mean
CHANCE = 1e-6  # that a sample is as near to the mean, in all its columns, as a summary must be
ROUNDED = 0.02  # standard deviations: however many columns there are, it must be this near

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|avg|median|st\w*[ .]*dev\w*)\W*", re.I)
_STATISTIC = re.compile(r"(n|count|min\w*|max\w*|sd|std|sem?|var\w*|cv|q[13]|\d+%)\W*", re.I)


def read_sheet(sheet: Sheet, layout: Layout, codes: Sequence[str] = ()) -> Matrix:
    """Return a row for each sample. ``codes`` stand for missing values, beside the layout's own."""
    if codes:
        layout = replace(layout, missing=tuple(dict.fromkeys([*(layout.missing or ()), *codes])))
    table = _table(sheet, layout)
    if layout.samples == "rows":
        _check_rows(table, sheet.all_lines_are_stated)
    is_numbered = bool(table.ids) and has_every_number(table.ids or [])
    if table.key and table.key.columns:
        is_numbered = table.key.width == 1 and is_row_numbers(table.key, 0)
    return replace(
        table,
        header_was_guessed=sheet.first_line is not None,
        id_is_stated=sheet.layout.id is not None or sheet.is_frame,
        is_in_memory=sheet.is_frame,
        is_numbered=is_numbered,
    )


def described(table: Matrix) -> str:
    """Say in a sentence how a file was read."""
    layout, (count, width) = table.layout, table.values.shape
    what = f"{plural(count, 'sample')} in {layout.samples}"
    parts = [f"{what}, with {plural(width - len(table.aside), 'variable')}"]
    labelled = "ids" if layout.samples == "rows" else "names"
    if layout.id:
        parts.append(f"{labelled} in column {some_of(layout.id)}")
    elif not (table.ids if layout.samples == "rows" else table.columns):
        parts.append(f"no {labelled}")
    if not layout.header:
        parts.append("no header")
    elif table.header_was_guessed:
        parts.append("a header of numbers")
    if layout.skip:
        parts.append(f"line {line_ranges(layout.skip)} left out")
    if layout.comment:
        parts.append(f"lines that begin with {layout.comment!r} left out")
    if layout.ignore:
        unless = " unless an option names it" if layout.samples == "rows" else ""
        parts.append(f"column {some_of(layout.ignore, 8)} left out{unless}")
    if codes := [each for each in layout.missing or () if each != "none"]:
        parts.append(f"{', '.join(codes)} read as missing")
    return f"{table.source}: {'; '.join(parts)}."


def _table(sheet: Sheet, layout: Layout) -> Matrix:
    plain = sheet.table(bool(layout.header))
    table = plain.with_missing(layout.missing or ())
    labels = sheet.find(table, "id", layout.id or ())
    ignored = set(sheet.find(table, "ignore", layout.ignore or ())) - set(labels)
    table = replace(table, aside=frozenset(ignored))
    own = {"layout": layout, "option": sheet.option}
    if labels:
        key = replace(plain.take(labels), **own)  # type: ignore[arg-type]
        if len(labels) == 1:  # an id is a label, even if it is a number
            key = replace(key, factors=frozenset([0]))
        table = replace(table.without(labels), ids=joined_labels(plain, labels), key=key)
    if layout.samples == "columns":
        table = table.without(sorted(table.aside)).transposed()
    return _with_distinct_names(replace(table.with_logicals(), **own))  # type: ignore[arg-type]


def _check_rows(table: Matrix, all_lines_are_stated: bool) -> None:
    stray = stray_rows(table)
    if stray is None:
        return
    first, skipped = stray.rows[0], table.layout.skip or ()
    cause = f"{table.source}, row {table.line(first)}: {stray.cause}."
    if all_lines_are_stated:
        warn(f"{cause} It is kept, as the layout states which lines to skip.")
        return
    lines = line_ranges([*skipped, *map(table.line, stray.rows)])
    remedies = [table.remedy("To leave it out", skip=lines)]
    words = sorted({texts[first] for texts in table.texts.values() if is_text(texts[first])})
    if 0 < len(words) <= MOST_CODES:
        remedies.append(table.as_missing(words))
    if first < len(table.values) - 1 and not table.layout.header:
        above = line_ranges([*skipped, *map(table.line, range(first))])
        remedies = [table.remedy("If it is the header", skip=above)]
    raise Refusal(cause, *remedies)


def _with_distinct_names(table: Matrix) -> Matrix:
    """Number the later columns of one name, as a gene's symbol can repeat."""
    counts = Counter(table.columns or ())
    repeated = [name for name, count in counts.items() if count > 1 and name]
    if not repeated:
        return table
    seen, names = Counter[str](), []
    for name in table.columns or ():
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in counts:
            seen[name] += 1
        names.append(f"{name} ({seen[name]})" if seen[name] > 1 and name else name)
    warn(
        f"{table.source}: the name {some_of(repeated)} occurs twice or more. All are kept, and "
        f"the later ones are numbered, as in '{repeated[0]} (2)'."
    )
    return replace(table, columns=names)


class Stray(NamedTuple):
    """Some rows that are no samples."""

    rows: list[int]
    cause: str  # of the first


def stray_rows(table: Matrix) -> Stray | None:
    """Return the first kind of such rows that a table has."""
    # A number is no evidence: pandas heads its first column 0, and a sample may be 0 too.
    heads_ids = is_text(table.id_name)
    repeats = [
        i for i, sample in enumerate(table.ids or ()) if heads_ids and sample == table.id_name
    ]
    if repeats:
        return Stray(repeats, "repeats the header")
    worded = _rows_of_words(table)
    if worded:
        return Stray(worded, "has words where the other rows have numbers")
    count = len(table.values)
    for i in range(max(count - MOST_SUMMARIES, 1), count):
        labels = (table.ids or [])[i:]
        if _are_statistics(labels) or _sums_up(table.values[: i + 1, :SAMPLED_COLUMNS]):
            name = repr(labels[0]) if labels and labels[0] else "it"
            return Stray(list(range(i, count)), f"{name} is not a sample, but sums up those above")
    return None


def _rows_of_words(table: Matrix) -> list[int]:
    """Return the rows with no number at all, and words in two or more columns that have some."""
    missing = np.isnan(table.values)
    numeric = [j for j in table.texts if j not in table.factors and not missing[:, j].all()]
    rows = np.flatnonzero(missing.all(axis=1)).tolist() if numeric else []
    return [i for i in rows if sum(is_text(table.texts[j][i]) for j in numeric) > 1]


def _are_statistics(labels: list[str]) -> bool:
    """Say whether the last rows' labels name statistics.

    A word such as SE or Max may name a sample, so it counts only beside another.
    """
    if labels and _SUMMARY.fullmatch(labels[0]) and len(labels) == 1:
        return True
    named = all(_SUMMARY.fullmatch(label) or _STATISTIC.fullmatch(label) for label in labels)
    return named and len(labels) > 1


def _sums_up(values: Floats) -> bool:
    """Say whether the last row is the mean or the sum of the others, whatever its label."""
    above, last = values[:-1], values[-1]
    varied = [
        j
        for j in np.flatnonzero(~np.isnan(last))
        if np.isfinite(np.unique(above[-1000:, j])).sum() >= FEW_VALUES
    ]
    if not varied:
        return False
    above, last = above[:, varied], last[varied]
    with np.errstate(all="ignore"):  # huge values are refused later, by name
        near = np.nanstd(above, axis=0) * min(CHANCE ** (1 / len(varied)), ROUNDED)
        summaries = np.nanmean(above, axis=0), np.nansum(above, axis=0)
    return any(np.all((np.abs(last - each) <= near) & (near < np.inf)) for each in summaries)
