"""Cells of text → numbers, with either decimal mark."""

import io
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.text import is_number

_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}", re.ASCII)
_GROUPING = {"point": ",", "comma": "."}  # the mark between thousands, by the decimal mark
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "?"}
LOGICALS = {"true": 1, "false": 0, "yes": 1, "no": 0}
LONG = 1e15  # from here a whole number has more digits than a float is sure to keep
_MAX_NOTED = 100_000  # cells with a comma
_PLAIN = b"0123456789.+-eE \nNAna"
_ONE_COLUMN: dict[str, Any] = {
    "names": ["number"],
    "dtype": float,
    "na_values": ["", ".", "NA", "NaN", "nan"],
    "keep_default_na": False,
    "skip_blank_lines": False,
    "low_memory": False,
}
if [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]:  # later ones round rightly
    _ONE_COLUMN["float_precision"] = "round_trip"


def is_whole(cell: str) -> bool:
    """Say whether a cell is written as an integer."""
    return bool(_WHOLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or a usual word for missing such as NA."""
    return cell.lower() in _MISSING


def is_logical(cell: str) -> bool:
    """Say whether a cell is TRUE, FALSE, yes or no, in any letter case."""
    return cell.lower() in LOGICALS


def is_text(cell: str) -> bool:
    """Say whether a cell is neither a number nor missing."""
    return not is_number(cell) and not is_missing(cell)


class Converter:
    """A converter of rows of cells into numbers, which keeps the text of all other cells."""

    def __init__(
        self, width: int, verbatim: Sequence[int] = (), decimal: str | None = None
    ) -> None:
        """Start a table of some width.

        ``verbatim`` columns keep the text of their numbers too, as ids such as 007 need.

        If the ``decimal`` mark is stated, the other mark separates thousands.
        """
        self._stated = decimal
        self._width, self._verbatim = width, set(verbatim)
        self._slow = set(verbatim)  # columns that are looked at cell by cell
        self._blocks: list[Floats] = []
        self._rows = 0
        self._texts: dict[int, list[str]] = {}
        self._commas: dict[tuple[int, int], str] = {}
        self._point, self._only_thousands = "", True

    @property
    def decimal(self) -> str | None:
        """The decimal mark, as it was stated or found; None if the cells have both."""
        if self._stated or not self._commas:
            return self._stated or "point"
        return None if self._point else "comma"

    def add(self, cells: list[str]) -> None:
        """Take whole rows, one after another in one list, which is used up."""
        width = self._width
        apart = {j: cells[j::width] for j in self._slow}
        for j, column in apart.items():
            cells[j::width] = ["0"] * len(column)
        block = self._quickly(cells)
        if block is None:
            block = np.zeros(len(cells))
            for k, cell in enumerate(cells):
                if k % width not in apart:
                    block[k] = self._cell(k // width, k % width, cell)
        block = block.reshape(-1, width)
        for j, column in apart.items():
            block[:, j] = [self._cell(i, j, cell) for i, cell in enumerate(column)]
        self._blocks.append(block)
        self._rows += len(block)

    def finish(self, delimiter: str | None) -> tuple[Floats, dict[int, list[str]], str]:
        """Return the values, the other cells by column, and any doubt about commas."""
        values, end = np.empty((self._rows, self._width)), self._rows
        while self._blocks:  # let go of each as it is copied
            block = self._blocks.pop()
            values[end - len(block) : end], end = block, end - len(block)
        doubt = ""
        if self._stated:
            pass
        elif self._commas and self._point:
            doubt = f"other numbers have a point, as in {self._point!r}, so one may mark thousands."
        elif self._commas and self._only_thousands and delimiter != ";":
            doubt = "the comma may be a decimal mark or separate thousands."
        if doubt:
            for (i, j), cell in self._commas.items():
                values[i, j] = np.nan
                self._note(i, j, cell)
        texts = {j: each + [""] * (self._rows - len(each)) for j, each in self._texts.items()}
        return values, texts, doubt

    def _quickly(self, cells: list[str]) -> Floats | None:
        """Let pandas convert cells that are all plain numbers, or missing in the usual ways."""
        joined = "\n".join(cells)
        has_commas = "," in joined
        if self._stated and _GROUPING[self._stated] in joined:
            return None
        if has_commas and (self._only_thousands or len(self._commas) < _MAX_NOTED or "." in joined):
            return None
        values = _parse(joined.replace(",", "."))
        if values is None or len(values) != len(cells):
            return None
        for k in np.flatnonzero(~(np.abs(values) < LONG)).tolist():
            values[k] = self._cell(k // self._width, k % self._width, cells[k])
        if not self._point and not has_commas and "." in joined:
            self._point = next((c for c in cells if "." in c and c.strip() != "."), "").strip()
        return values

    def _cell(self, i: int, j: int, cell: str) -> float:
        cell, i, value = cell.strip(), i + self._rows, np.nan
        if self._stated and _GROUPING[self._stated] in cell:
            value = _without_grouping(cell, _GROUPING[self._stated])
        elif is_number(cell):
            value = float(cell.replace(",", ".").replace("−", "-"))
            if "," in cell:
                self._only_thousands &= bool(_THOUSANDS.fullmatch(cell))
                if len(self._commas) < _MAX_NOTED:
                    self._commas[i, j] = cell
            elif "." in cell:
                self._point = self._point or cell
        elif not is_missing(cell):
            self._slow.add(j)
        finite = abs(value) < np.inf
        if not finite or j in self._verbatim or (abs(value) >= LONG and is_whole(cell)):
            self._note(i, j, cell)
        return value if finite else np.nan

    def _note(self, i: int, j: int, cell: str) -> None:
        if cell:
            texts = self._texts.setdefault(j, [])
            texts += [""] * (i + 1 - len(texts))
            texts[i] = sys.intern(cell)


def _without_grouping(cell: str, mark: str) -> float:
    """Read a number whose thousands are set off by a mark. NaN if they are not in threes."""
    if not re.fullmatch(rf"[-+−]?\d{{1,3}}([{mark}]\d{{3}})+((?![{mark}])[.,]\d*)?", cell):
        return np.nan
    return float(cell.replace(mark, "").replace(",", ".").replace("−", "-"))


def _parse(lines: str) -> Floats | None:
    """Read a number from each line: pandas is far quicker with one column than with thousands."""
    data = f"{lines}\n".encode(errors="replace")
    if data.translate(None, _PLAIN):  # pandas would read True as a number
        return None
    with suppress(ValueError):
        return np.array(pd.read_csv(io.BytesIO(data), **_ONE_COLUMN)["number"])
    return None
