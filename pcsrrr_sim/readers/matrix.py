"""A matrix with named columns, and perhaps named rows."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, some_of


@dataclass(frozen=True)
class Matrix:
    source: str  # for messages
    values: Floats
    columns: list[str] | None  # None where the file has no header
    ids: list[str] | None = None
    first_cells: list[str] | None = None  # a first column of whole numbers, which may be ids

    def __post_init__(self) -> None:
        if not self.values.size:
            raise InputError(f"{self.source}: there are no columns of numbers.")
        for kind, names in (("column name", self.columns), ("sample id", self.ids)):
            if repeated := [name for name, count in Counter(names or ()).items() if count > 1]:
                raise InputError(f"{self.source}: the {kind} {some_of(repeated)} occurs twice.")

    def names(self, prefix: str) -> list[str]:
        """Return the columns' names, numbering them if they have none."""
        return self.columns or [f"{prefix}{j + 1}" for j in range(self.values.shape[1])]

    def transposed(self) -> "Matrix":
        return Matrix(self.source, np.ascontiguousarray(self.values.T), self.ids, self.columns)

    def first_column_as_ids(self) -> "Matrix":
        columns = self.columns and self.columns[1:]
        return Matrix(self.source, self.values[:, 1:], columns, self.first_cells)

    def rows(self, order: list[int]) -> "Matrix":
        ids = self.ids and [self.ids[i] for i in order]
        return replace(self, values=self.values[order], ids=ids, first_cells=None)
