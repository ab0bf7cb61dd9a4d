"""Covariates: numbers stay as they are, and text becomes indicator columns."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pcsrrr_sim.common.arrays import Bools, Floats
from pcsrrr_sim.common.messages import InputError, first_of, note, some_of
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.cells import is_missing
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import pair_up

DROP = Remedy("To leave such rows out", {"drop_incomplete": True})

_LEVELS_TOO = ("none", "-")  # among numbers these are missing, but a treatment may be "none"
_LEVELS_SHOWN = 8  # about one line


@dataclass(frozen=True)
class Covariate:
    """An unpenalised column: a number, or a category that becomes indicator columns."""

    name: str
    levels: list[str] | None = None  # the first is the reference, and has no column

    @classmethod
    def learn(cls, column: Matrix) -> "Covariate":
        if not is_category(column):
            return cls(column.name)
        present, stated = set(column.labels(0)), (column.levels or {}).get(column.name, ())
        ordered = dict.fromkeys([*stated, *sorted(present)])
        return cls(column.name, [level for level in ordered if level in present])

    @property
    def columns(self) -> list[str]:
        if self.levels is None:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]

    def encode(self, column: Matrix) -> Floats:
        if self.levels is None:
            return column.numbers(DROP)
        labels = checked_labels(column)
        known = {label: pair_up([label], self.levels).get(0) for label in set(labels)}
        codes = [known[label] for label in labels]
        if None in codes:
            row = codes.index(None)
            raise InputError(
                f"{column.place(row, 0)}: the model has not seen the level {labels[row]!r}. "
                f"It knows {some_of(self.levels, 12)}."
            )
        return np.eye(len(self.levels))[codes, 1:]  # type: ignore[index]


def note_levels(column: Matrix) -> None:
    """Say how many rows each level has. The rarest come first, as a slip of typing is rare."""
    rarest_first = Counter(column.labels(0)).most_common()[::-1]
    counts = first_of([f"{level!r} {count}" for level, count in rarest_first], _LEVELS_SHOWN)
    note(f"{column.source}: rows by level of {column.name!r}: {counts}.")


def is_category(column: Matrix) -> bool:
    """Say whether a table of one column holds levels, and not numbers."""
    return 0 in column.factors or column.is_text_alone(0)


def blank_labels(column: Matrix) -> Bools:
    """Return, for each row of one column, whether its number or its level is missing."""
    if not (is_category(column) or column.holds_words(0)):
        return column.missing()[:, 0]
    labels, has_no_codes = column.labels(0), column.layout.missing == ()
    is_level = [has_no_codes or each.lower() in _LEVELS_TOO for each in labels]
    return np.array(
        [
            not each or (is_missing(each) and not kept)
            for each, kept in zip(labels, is_level, strict=True)
        ]
    )


def checked_labels(column: Matrix) -> list[str]:
    """Return a column's levels, or refuse the first that is missing."""
    labels, blank = column.labels(0), blank_labels(column)
    if blank.any():
        row = int(blank.argmax())
        kept = Remedy(f"If {labels[row]!r} is a level", {column.option: {"missing": "none"}})
        raise Refusal(f"{column.place(row, 0)}: the value is missing.", kept, DROP)
    return labels
