"""A table as it was read: numbers where there are numbers, and the text of the other cells.

Nothing is refused for its content until its columns are used.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.numbers import is_missing, is_number, is_text

Positions = Sequence[int]


@dataclass(frozen=True)
class Matrix:
    source: str  # for messages
    values: Floats  # NaN where a cell is not a number
    columns: list[str] | None  # None where the file has no header
    ids: list[str] | None = None
    id_name: str = ""  # the header of the ids
    texts: dict[int, list[str]] = field(default_factory=dict)  # by column; "" for a plain number
    lines: list[int] | None = None  # of each row, in the file
    factors: frozenset[int] = frozenset()  # columns that are categories, even if they are digits
    aside: frozenset[int] = frozenset()  # columns that are used only if they are asked for
    doubt: str = ""  # why a cell that looks like a number was not read as one

    def names(self, prefix: str) -> list[str]:
        """Return the columns' names, numbering them if they have none."""
        return self.columns or [f"{prefix}{j + 1}" for j in range(self.values.shape[1])]

    def labels(self, j: int) -> list[str]:
        """Return a column as text, with "" where it is empty."""
        texts = self.texts.get(j) or [""] * len(self.values)
        cells = zip(texts, self.values[:, j].tolist(), strict=True)
        return [text or ("" if value != value else f"{value:.15g}") for text, value in cells]

    def is_text_alone(self, j: int) -> bool:
        cells = set(self.texts.get(j, ()))
        numbers = any(map(is_number, cells)) or not np.isnan(self.values[:, j]).all()
        return not numbers and any(map(is_text, cells))

    def missing(self) -> Bools:
        """Return which cells hold no value, as opposed to a wrong one."""
        found = np.isnan(self.values)
        for j, texts in self.texts.items():
            found[:, j] &= np.array([is_missing(text) for text in texts])
        return found

    def numbers(self, advice: str = "") -> Floats:
        """Return the values, or name the cells that are not numbers."""
        names = Counter(self.columns or ())
        if repeated := [name for name, count in names.items() if count > 1 and name]:
            raise InputError(f"{self.source}: the column name {some_of(repeated)} occurs twice.")
        if self.columns and "" in names:
            before = self.columns[: self.columns.index("")]
            where = f"the column after {before[-1]!r}" if before else "its first column of numbers"
            raise InputError(f"{self.source}: {where} has no name.")
        if not self.values.size:
            raise InputError(f"{self.source}: there are no columns of numbers.")
        if not (bad := np.isnan(self.values)).any():
            return self.values
        wrong = bad & ~self.missing()  # these come first, since dropping rows will not mend them
        rows = np.flatnonzero((shown := wrong if wrong.any() else bad).any(axis=1))[:5]
        cells = [(i, j) for i in rows for j in np.flatnonzero(shown[i])[:5]][:5]
        lines = [f"{self.place(i, j)}: {self._complaint(i, j, advice)}" for i, j in cells]
        if more := int(bad.sum()) - len(cells):
            lines.append(f"… and {more:,} more cells.")
        raise InputError("\n".join(lines))

    def place(self, i: int, j: int) -> str:
        sample = f" (sample {self.ids[i]!r})" if self.ids else ""
        column = repr(self.columns[j]) if self.columns else j + 1 + bool(self.ids)
        row = f"row {self.line(i)}{sample}" if self.lines or not self.ids else sample[2:-1]
        return f"{self.source}, {row}, column {column}"

    def line(self, i: int) -> int:
        return self.lines[i] if self.lines else i + 1

    def take(self, wanted: Positions) -> "Matrix":
        """Return some columns."""
        if (wanted := list(wanted)) == list(range(self.values.shape[1])):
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

    def with_ids_from(self, j: int) -> "Matrix":
        name = self.columns[j] if self.columns else ""
        return replace(self.without([j]), ids=self.labels(j), id_name=name)

    def rows(self, wanted: Positions) -> "Matrix":
        if (wanted := list(wanted)) == list(range(len(self.values))):
            return self
        return replace(
            self,
            values=self.values[wanted],
            ids=self.ids and [self.ids[i] for i in wanted],
            texts={j: [texts[i] for i in wanted] for j, texts in self.texts.items()},
            lines=[self.line(i) for i in wanted],
        )

    def transposed(self) -> "Matrix":
        """Columns of text alone, which describe the rows, are lost."""
        kept = self.without([j for j in self.texts if self.is_text_alone(j)])
        texts: dict[int, list[str]] = {}
        for j, cells in kept.texts.items():
            for i in (i for i, cell in enumerate(cells) if cell):
                texts.setdefault(i, [""] * kept.values.shape[1])[j] = cells[i]
        return Matrix(
            self.source, kept.values.T, kept.ids, kept.columns, "", texts, doubt=self.doubt
        )

    def _complaint(self, i: int, j: int, advice: str) -> str:
        cell = self.texts[j][i] if j in self.texts else ""
        if is_missing(cell):
            return f"the value is missing{f' ({cell})' if cell else ''}. {advice}".strip()
        if self.doubt and is_number(cell):
            return f"{cell!r} is ambiguous: {self.doubt}"
        return f"{cell[:40]!r} is not a finite number."
