"""The ways in which one sheet could label its samples, and the layout that goes with each."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.readers.cells import is_text, is_whole
from pcsrrr_sim.readers.layout.sheet import LABEL_COLUMNS, Sheet, joined_labels
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import ID_HEADER, ROW_NAMES, counts, has_every_number
from pcsrrr_sim.readers.settings import Layout

PLINK_COLUMNS = ("FID", "IID", "SID", "PAT", "MAT", "SEX", "PHENOTYPE")
PLINK_MISSING = ("-9",)
LEAST_COUNTER = 7  # rows; a shorter column may rise in steps of one by chance

_ANNOTATION = re.compile(  # of genes and markers, where those are the rows
    r"chr(om(osome)?)?|start|end|stop|strand|(gene_?)?length|width|pos(ition)?|bp|\(?c\)?m"
    r"|cytoband|description|entrez.*|.*symbol|gene_?(id|name)",
    re.IGNORECASE,
)
# What pandas and R call a column of row numbers, when they read it back and save it again.
_SAVED_AGAIN = re.compile(r"Unnamed: 0(\.\d+)*|\.\.\.\d+|level_0")
_PERHAPS_SAVED_AGAIN = re.compile(r"index|X(\.\d+)?")


@dataclass(frozen=True)
class Labelling:
    """Samples in rows, labelled by some columns or by none; or in columns, by the header."""

    sheet: Sheet
    header: bool
    in_columns: bool = False
    columns: tuple[int, ...] = ()

    @cached_property
    def table(self) -> Matrix:
        return self.sheet.table(self.header)

    @cached_property
    def labels(self) -> list[str]:
        if self.in_columns:
            return self.table.columns or []
        return joined_labels(self.table, self.columns) if self.columns else self.table.ids or []

    @property
    def name(self) -> str:
        names = self.table.columns
        return "_".join(names[j].lstrip("#") for j in self.columns) if names else ""

    @property
    def is_declared(self) -> bool:
        """Say whether the file itself shows that these are labels, and no variable."""
        if self.in_columns or len(self.columns) != 1:
            return True
        return self.columns[0] in _declared_columns(self.table)

    @cached_property
    def is_counted(self) -> bool:
        """Say whether they are a program's 1, 2, 3 or V1, V2, V3, which any two files may share."""
        labels = self.labels[1:] if self.in_columns and self.labels[:1] == [""] else self.labels
        return counts(labels)

    @property
    def has_row_numbers(self) -> bool:
        return len(self.columns) == 1 and is_row_numbers(self.table, self.columns[0])

    def layout(
        self,
        also_labels: Collection[int] = (),
        samples: Collection[int] = (),
        is_alone: bool = False,
    ) -> Layout:
        """Return the whole layout. What the user has stated comes first.

        ``also_labels`` are columns that another file has shown to be labels. ``samples`` are
        the columns that it has shown to be samples. In a file that ``is_alone``, nothing can show
        that, and a first column that rises by one is taken for labels.
        """
        table = self.table
        missing = None
        if self.in_columns:
            ignored = _annotation(table, samples)
            columns = _row_names(table, ignored, samples)
        else:
            columns, ignored = self.columns, {*_declared_columns(table), *also_labels}
            leading = range(min(table.width - 1, LABEL_COLUMNS))
            ignored |= _plink_columns(table) | {j for j in leading if is_row_numbers(table, j)}
            first = leading[: 1 + self.has_row_numbers] if is_alone else ()
            ignored |= {j for j in first if rises_by_one(table.values[:, j])}
            missing = PLINK_MISSING if _plink_columns(table) else None
        proposal = Layout(
            header=self.header,
            samples="columns" if self.in_columns else "rows",
            id=table.entries_for(columns),
            ignore=table.entries_for(sorted((ignored | _blank_columns(table)) - set(columns))),
            missing=missing,
        )
        return self.sheet.layout.completed_by(proposal)


def default_labelling(sheet: Sheet) -> Labelling:
    """Return the reading that a sheet suggests by itself."""
    stated, header = sheet.layout, _has_header(sheet)
    table = sheet.table(header)
    if stated.samples == "columns":
        return Labelling(sheet, header, in_columns=True)
    if stated.id is not None:
        return Labelling(sheet, header, columns=tuple(sheet.find(table, "id", stated.id)))
    plink = sorted(_plink_columns(table))
    if plink:
        individual = [name.upper().lstrip("#") for name in table.columns or ()].index("IID")
        is_enough = _is_distinct(table.labels(individual)) or individual == 0
        return Labelling(sheet, header, columns=(individual,) if is_enough else (0, individual))
    options = [Labelling(sheet, header, columns=(j,)) for j in _declared_columns(table)]
    # Numbers of rows give way to real ids, and labels that repeat to those that do not.
    options.sort(key=lambda each: (not _is_distinct(each.labels), each.has_row_numbers))
    return options[0] if options else Labelling(sheet, header)


def row_labellings(sheet: Sheet, other_names: Collection[str] = ()) -> list[Labelling]:
    """Return the default first, and then every other column that could hold the ids."""
    default = default_labelling(sheet)
    table = default.table
    if default.in_columns:
        return []
    if sheet.layout.id is not None or _plink_columns(table) or table.width <= 1:
        return [default]
    shared = [j for j, name in enumerate(table.columns or ()) if name.lower() in other_names]
    worded = [j for j in table.texts if table.is_text_alone(j)]
    leading = range(min(table.width - 1, LABEL_COLUMNS))
    found = [default]
    for j in sorted({*leading, *shared, *worded, *_declared_columns(table)}):
        if (j,) == default.columns or not (j in worded or _are_whole(table.values[:, j])):
            continue
        if _is_distinct(table.labels(j)):
            found.append(Labelling(sheet, default.header, columns=(j,)))
    return found


def column_labellings(sheet: Sheet) -> list[Labelling]:
    """Return the reading with the samples in columns, if there can be one."""
    has_names = sheet.grid.columns is not None or sheet.first_line is not None
    if sheet.layout.samples == "rows" or not has_names:
        return []
    return [Labelling(sheet, True, in_columns=True)]


def _has_header(sheet: Sheet) -> bool:
    return sheet.header_is_likely if sheet.layout.header is None else sheet.layout.header


def _declared_columns(table: Matrix) -> list[int]:
    """Return columns headed like ids, and then a leading one of text that seldom repeats."""
    if table.width <= 1 or table.ids:
        return []
    names = table.columns or []
    headed = [j for j, name in enumerate(names) if ID_HEADER.fullmatch(name)]
    after_row_names = int(bool(names and ROW_NAMES.fullmatch(names[0])))
    found = []
    for j in sorted({0, after_row_names, *headed} - _blank_columns(table)):
        labels = table.labels(j)
        is_worded = 2 * sum(map(is_text, labels)) > len(labels) and not table.is_logical(j)
        if j in headed and (j == 0 or not ROW_NAMES.fullmatch(names[j])):
            if j == 0 or is_worded or (all(map(is_whole, labels)) and _is_distinct(labels)):
                found.append(j)
        elif j <= after_row_names and is_worded and 2 * len(set(labels)) > len(labels):
            found.append(j)
    return sorted(found, key=lambda j: j not in headed)


def _plink_columns(table: Matrix) -> set[int]:
    """Return the leading columns that describe the samples, if the file is PLINK's."""
    names = [name.upper().lstrip("#") for name in (table.columns or [])[: len(PLINK_COLUMNS)]]
    if names[:2] != ["FID", "IID"] and (table.columns or [""])[0].upper() != "#IID":
        return set()
    count = next((j for j, name in enumerate(names) if name not in PLINK_COLUMNS), len(names))
    if "PAT" not in names[:count] or count == table.width:  # then a PHENOTYPE is what it is for
        count = min(count, names.index("PHENOTYPE")) if "PHENOTYPE" in names else count
    return set(range(count))


def is_row_numbers(table: Matrix, j: int) -> bool:
    """Say whether a column holds the numbers that a program gave the rows, now or in the past.

    It has distinct whole numbers, under a name that R or pandas gives for want of one. If a
    variable could have that name too, the column must have every row's number.
    """
    name = table.columns[j] if table.columns else "?"
    if _SAVED_AGAIN.fullmatch(name) or (j == 0 and ROW_NAMES.fullmatch(name)):
        return _are_whole(table.values[:, j]) and _is_distinct(table.labels(j))
    return bool(_PERHAPS_SAVED_AGAIN.fullmatch(name)) and has_every_number(table.labels(j))


def rises_by_one(column: Floats) -> bool:
    """Say whether a column runs through whole numbers, as a count of the rows does."""
    is_long = len(column) >= LEAST_COUNTER
    return bool(is_long and column[0] % 1 == 0 and np.all(np.diff(column) == 1))


def _blank_columns(table: Matrix) -> set[int]:
    """Return the columns with no name and no content, which only space a table out."""
    unnamed = (j for j in range(table.width) if not (table.columns and table.columns[j]))
    return {j for j in unnamed if j not in table.texts and np.isnan(table.values[:, j]).all()}


def _annotation(table: Matrix, samples: Collection[int]) -> set[int]:
    """With variables in rows, return the columns that describe those and are no samples."""
    names = table.columns or [""] * table.width
    found = {j for j in table.texts if table.is_text_alone(j) and j not in samples}
    for j in range(min(samples, default=table.width - 1)):
        if _ANNOTATION.fullmatch(names[j]) or (table.columns and ID_HEADER.fullmatch(names[j])):
            found.add(j)
    leading = [j for j in found if j < min(samples, default=0)]
    return found | set(range(max(leading, default=0)))


def _row_names(table: Matrix, annotation: set[int], samples: Collection[int]) -> tuple[int, ...]:
    """Take the first column of text, or else a first column of numbers that is no sample."""
    if table.ids:
        return ()
    worded = [j for j in sorted(annotation) if _is_mostly_distinct_text(table.labels(j))]
    if worded and (not samples or worded[0] < min(samples)):
        return (worded[0],)
    is_named = 0 in annotation or (bool(samples) and 0 not in samples)
    return (0,) if is_named else tuple(worded[:1])


def _is_mostly_distinct_text(labels: Sequence[str]) -> bool:
    return 2 * len(set(filter(is_text, labels))) > len(labels)


def _are_whole(values: Floats) -> bool:
    return bool(np.all(values % 1 == 0))


def _is_distinct(labels: Sequence[str]) -> bool:
    return len(set(labels)) == len(labels)
