"""Covariates: numbers stay as they are, and text becomes indicator columns."""

from dataclasses import dataclass

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.numbers import is_missing

_LEVELS_TOO = ("none", "-")  # among numbers these are missing, but a treatment may be "none"


@dataclass(frozen=True)
class Covariate:
    """An unpenalised column: a number, or a category that becomes indicator columns."""

    name: str
    levels: list[str] | None = None  # the first is the reference, and has no column

    @classmethod
    def learn(cls, column: Matrix) -> "Covariate":
        levels = sorted(set(column.labels(0))) if is_category(column) else None
        return cls(column.names("x")[0], levels)

    @property
    def columns(self) -> list[str]:
        if self.levels is None:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]

    def encode(self, column: Matrix, advice: str = "") -> Floats:
        if self.levels is None:
            return column.numbers(advice)
        labels = checked_labels(column, advice)
        codes = list(map(finder(self.levels), labels))
        if None in codes:
            row = codes.index(None)
            raise InputError(
                f"{column.place(row, 0)}: the model has not seen the level {labels[row]!r}. "
                f"It knows {some_of(self.levels, 12)}."
            )
        return np.eye(len(self.levels))[codes, 1:]  # type: ignore[index]


def is_category(column: Matrix) -> bool:
    """Say whether a table of one column holds levels, and not numbers."""
    return 0 in column.factors or column.is_text_alone(0)


def blank_labels(column: Matrix) -> Bools:
    """Return, for each row of a column of levels, whether its level is missing."""
    labels = column.labels(0)
    return np.array([is_missing(each) and each.lower() not in _LEVELS_TOO for each in labels])


def checked_labels(column: Matrix, advice: str) -> list[str]:
    """Return a column's levels, or refuse the first that is missing."""
    blank = blank_labels(column)
    if blank.any():
        row = int(blank.argmax())
        raise InputError(f"{column.place(row, 0)}: the value is missing. {advice}".strip())
    return column.labels(0)
