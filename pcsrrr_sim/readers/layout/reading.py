"""A sheet read by a layout that leaves nothing open. This step guesses nothing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pcsrrr_sim.errors import plural, some_of
from pcsrrr_sim.notes import warn
from pcsrrr_sim.readers.advice import Refusal
from pcsrrr_sim.readers.layout.labelling import is_row_numbers
from pcsrrr_sim.readers.layout.sheet import Sheet, joined_labels
from pcsrrr_sim.readers.layout.strays import stray_rows
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import has_every_number
from pcsrrr_sim.readers.numbers import is_text
from pcsrrr_sim.readers.settings import Layout, line_ranges

MOST_CODES = 2  # different words, in a row that may be a sample whose values are all missing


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
