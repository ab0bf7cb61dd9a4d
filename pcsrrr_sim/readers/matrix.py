"""A table as it was read: numbers where there are numbers, and the text of the other cells.

Nothing is refused for its content until its columns are used.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcsrrr_sim.common.arrays import Bools, Floats
from pcsrrr_sim.common.messages import InputError, some_of
from pcsrrr_sim.common.text import is_number
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.cells import LOGICALS, LONG, is_logical, is_missing, is_text
from pcsrrr_sim.readers.names import is_default_name
from pcsrrr_sim.readers.settings import UNSTATED, Layout

Positions = Sequence[int]

MAX_SHOWN = 5  # cells in one message
MOST_COMPARED = 10_000  # wrong cells, among which a code for missing values is looked for


@dataclass(frozen=True)
class Matrix:
    """A table of (rows, columns) values, with its names and the place of each row in its file."""

    source: str  # for messages
    values: Floats  # NaN where a cell is not a number
    columns: list[str] | None  # None where the file has no header
    ids: list[str] | None = None
    key: "Matrix | None" = None  # the columns that the ids were made of
    texts: dict[int, list[str]] = field(default_factory=dict)  # by column; "" for a plain number
    lines: list[int] | None = None  # of each row, in the file
    factors: frozenset[int] = frozenset()  # columns that are categories, even if they are digits
    levels: Mapping[str, list[str]] | None = None  # by name: a category's own order, if it has one
    aside: frozenset[int] = frozenset()  # columns that are used only if they are asked for
    layout: Layout = UNSTATED  # by which it was read
    option: str = "x_layout"  # that states that layout
    header_was_guessed: bool = False  # from a first line of numbers
    id_is_stated: bool = False
    is_in_memory: bool = False
    is_numbered: bool = False  # its ids are only numbers or default names, which a program gave

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @property
    def name(self) -> str:
        """The name of a table of one column."""
        return "_".join(self.columns or ())

    @property
    def id_name(self) -> str:
        return self.key.name if self.key else ""

    def is_key(self, name: str) -> bool:
        names = self.key.columns if self.key else None
        return name.casefold() in map(str.casefold, names or ())

    def by_name(self) -> "dict[str, tuple[Matrix, int]]":
        """Return where each column is, those of the key too, by its name in lower case.

        Default names are left out, since two files share them by chance.
        """
        parts = [replace(self.key, ids=self.ids), self] if self.key else [self]
        named = ((name, part, j) for part in parts for j, name in enumerate(part.columns or ()))
        return {name.casefold(): (part, j) for name, part, j in named if not is_default_name(name)}

    def names(self, prefix: str) -> list[str]:
        """Return the columns' names, numbering them if they have none."""
        return self.columns or [f"{prefix}{j + 1}" for j in range(self.values.shape[1])]

    def labels(self, j: int) -> list[str]:
        """Return a column as text, with "" where it is empty."""
        texts = self.texts.get(j) or [""] * len(self.values)
        cells = zip(texts, self.values[:, j].tolist(), strict=True)
        return [text or ("" if value != value else _as_label(value)) for text, value in cells]

    def is_text_alone(self, j: int) -> bool:
        cells = set(self.texts.get(j, ()))
        numbers = any(map(is_number, cells)) or not np.isnan(self.values[:, j]).all()
        return not numbers and any(map(is_text, cells))

    def holds_words(self, j: int) -> bool:
        """Say whether a column has any text, TRUE and FALSE aside."""
        return any(is_text(cell) and not is_logical(cell) for cell in set(self.texts.get(j, ())))

    def is_logical(self, j: int) -> bool:
        """Say whether a column has TRUE and FALSE, or yes and no, for its only values."""
        words = {cell for cell in set(self.texts.get(j, ())) if not is_missing(cell)}
        has_no_numbers = j in self.factors or np.isnan(self.values[:, j]).all()
        return bool(words and all(map(is_logical, words)) and has_no_numbers)

    def with_logicals(self) -> "Matrix":
        """Return the table with TRUE and FALSE as 1 and 0. Such covariates stay categories."""
        columns = [j for j in self.texts if self.is_logical(j)]
        if not columns:
            return self
        values = self.values.copy()
        for j in columns:
            values[:, j] = [LOGICALS.get(cell.lower(), np.nan) for cell in self.texts[j]]
        return replace(self, values=values, factors=self.factors | set(columns))

    def with_missing(self, codes: Sequence[str]) -> "Matrix":
        """Return the table with NA in the cells that hold a code. Numbers are compared by value."""
        if not codes:
            return self
        numbers = [float(c.replace(",", ".").replace("−", "-")) for c in codes if is_number(c)]
        coded = np.isin(self.values, numbers) if numbers else np.zeros((0, 0), bool)
        words = {code.lower() for code in codes} - {"none"}  # which says that there are no others
        texts = dict(self.texts)
        for j, cells in self.texts.items():
            is_code = np.array([cell.lower() in words for cell in cells])
            if numbers:
                is_code |= coded[:, j]
            texts[j] = ["NA" if hit else cell for cell, hit in zip(cells, is_code, strict=True)]
        values = np.where(coded, np.nan, self.values) if coded.any() else self.values
        return replace(self, values=values, texts=texts)

    def missing(self) -> Bools:
        """Return which cells hold no value, as opposed to a wrong one."""
        found = np.isnan(self.values)
        for j, texts in self.texts.items():
            found[:, j] &= np.array([is_missing(text) for text in texts])
        return found

    def numbers(self, *for_missing: Remedy, allow_missing: bool = False) -> Floats:
        """Return the values, or name the cells that are not numbers."""
        if self.columns and "" in self.columns:
            before = self.columns[: self.columns.index("")]
            where = f"the column after {before[-1]!r}" if before else "its first column of numbers"
            raise InputError(f"{self.source}: {where} has no name.")
        if not self.values.size:
            raise InputError(f"{self.source}: there are no columns of numbers.")
        bad = np.isnan(self.values)
        if not bad.any():
            return self.values
        wrong = bad & ~self.missing()  # these come first, since dropping rows will not mend them
        if allow_missing and not wrong.any():
            return self.values
        shown = wrong if wrong.any() else bad
        rows = np.flatnonzero(shown.any(axis=1))[:MAX_SHOWN]
        cells = [(i, j) for i in rows for j in np.flatnonzero(shown[i])[:MAX_SHOWN]][:MAX_SHOWN]
        lines = [f"{self.place(i, j)}: {self._error_in(i, j)}" for i, j in cells]
        if shown.sum() > len(cells):
            lines.append(f"… and {shown.sum() - len(cells):,} more cells.")
        raise Refusal("\n".join(lines), *(self._remedies(wrong) if wrong.any() else for_missing))

    def place(self, i: int, j: int) -> str:
        sample = f" (sample {self.ids[i]!r})" if self.ids else ""
        column = repr(self.columns[j]) if self.columns else j + 1 + bool(self.ids)
        row = f"row {self.line(i)}{sample}" if self.lines or not self.ids else sample[2:-1]
        return f"{self.source}, {row}, column {column}"

    def line(self, i: int) -> int:
        return self.lines[i] if self.lines else i + 1

    def take(self, wanted: Positions) -> "Matrix":
        """Return some columns."""
        wanted = list(wanted)
        if wanted == list(range(self.width)):
            return self
        in_a_row = wanted and wanted == list(range(wanted[0], wanted[-1] + 1))  # so needs no copy
        return replace(
            self,
            values=self.values[:, slice(wanted[0], wanted[-1] + 1) if in_a_row else wanted],
            columns=self.columns and [self.columns[j] for j in wanted],
            texts={k: self.texts[j] for k, j in enumerate(wanted) if j in self.texts},
            factors=frozenset(k for k, j in enumerate(wanted) if j in self.factors),
            aside=frozenset(k for k, j in enumerate(wanted) if j in self.aside),
        )

    def without(self, unwanted: Positions) -> "Matrix":
        return self.take(np.delete(np.arange(self.values.shape[1]), list(unwanted)).tolist())

    def without_first_row(self) -> "Matrix":
        texts = {j: cells[1:] for j, cells in self.texts.items() if any(cells[1:])}
        lines = [self.line(i) for i in range(1, len(self.values))]
        return replace(self, values=self.values[1:], texts=texts, lines=lines)

    def rows(self, wanted: Positions) -> "Matrix":
        wanted = list(wanted)
        if wanted == list(range(len(self.values))):
            return self
        return replace(
            self,
            values=self.values[wanted],
            ids=self.ids and [self.ids[i] for i in wanted],
            key=self.key and self.key.rows(wanted),
            texts={j: [texts[i] for i in wanted] for j, texts in self.texts.items()},
            lines=[self.line(i) for i in wanted],
        )

    def transposed(self) -> "Matrix":
        """Return the table with its ids as the names of its columns, and those as its ids."""
        texts: dict[int, list[str]] = {}
        for j, cells in self.texts.items():
            for i in np.flatnonzero(np.isnan(self.values[:, j])).tolist():
                if cells[i]:
                    texts.setdefault(i, [""] * self.width)[j] = cells[i]
        names = self.ids and [name or "unnamed" for name in self.ids]
        return Matrix(self.source, self.values.T, names, self.columns, None, texts)

    def _error_in(self, i: int, j: int) -> str:
        cell = self.texts[j][i] if j in self.texts else ""
        if is_missing(cell):
            return f"the value is missing{f' ({cell})' if cell else ''}."
        if _is_ambiguous(cell):
            return f"{cell!r} is ambiguous: its mark may be a decimal mark or separate thousands."
        return f"{cell[:40]!r} is not a finite number."

    def _remedies(self, wrong: Bools) -> list[Remedy]:
        """Offer the options that could explain cells which are not numbers.

        A limit such as <0.1 is not a missing value, and many different words are no codes.
        """
        words = {self.texts[j][i] for i, j in np.argwhere(wrong)[:MOST_COMPARED].tolist()}
        if any(map(_is_ambiguous, words)):
            return [
                Remedy(f"If the decimal mark is a {mark}", {self.option: {"decimal": mark}})
                for mark in ("point", "comma")
            ]
        if len(words) > MAX_SHOWN or any(word[0] in "<>" for word in words):
            return []
        return [self.as_missing(sorted(words))]

    def entries_for(self, columns: Positions) -> tuple[str, ...]:
        """Write columns as a setting names them: by name wherever that is safe."""
        names, counts = self.columns or [""] * self.width, Counter(self.columns or ())
        unsafe = (
            {k for k in names if k in ("", "none") or counts[k] > 1 or "," in k} if columns else ()
        )
        return tuple(f"@{j + 1}" if names[j] in unsafe else names[j] for j in columns)

    def remedy(self, condition: str, **settings: str) -> Remedy:
        """Offer settings of this table's layout."""
        return Remedy(condition, {self.option: settings})

    def ignoring(self, condition: str, names: Sequence[str]) -> Remedy:
        """Offer to leave out these columns too, beside those that are left out already."""
        return self.remedy(condition, ignore=",".join([*(self.layout.ignore or ()), *names]))

    def as_missing(self, words: Sequence[str]) -> Remedy:
        codes = ",".join([*(self.layout.missing or ()), *words])
        return Remedy(f"If {some_of(words)} stands for a missing value", {"missing_codes": codes})


def _is_ambiguous(cell: str) -> bool:
    """Say whether a cell that was not read is a number with the other decimal mark."""
    return is_number(cell) and bool(re.fullmatch(r"[^eE]*[.,][^eE]*", cell))


def _as_label(value: float) -> str:
    return f"{value:.0f}" if LONG <= abs(value) < LONG**2 else f"{value:.15g}"
