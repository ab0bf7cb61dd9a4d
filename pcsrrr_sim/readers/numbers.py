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

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}", re.ASCII)
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "?"}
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


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


class Converter:
    """Turns rows of cells into numbers, a block at a time, keeping the text of all other cells."""

    def __init__(self, width: int, verbatim: Sequence[int] = ()) -> None:
        """``verbatim`` columns keep the text of their numbers too, as ids such as 007 need."""
        self._width, self._verbatim = width, set(verbatim)
        self._slow = set(verbatim)  # columns that are looked at cell by cell
        self._blocks: list[Floats] = []
        self._rows = 0
        self._texts: dict[int, list[str]] = {}
        self._commas: dict[tuple[int, int], str] = {}
        self._point, self._only_thousands = "", True

    def add(self, cells: list[str]) -> None:
        """Take whole rows, one after another in one list, which is used up."""
        width = self._width
        apart = {j: cells[j::width] for j in self._slow}
        for j, column in apart.items():
            cells[j::width] = ["0"] * len(column)
        block = self._quickly(cells)
        if block is None:
            block = np.array([self._cell(k // width, k % width, c) for k, c in enumerate(cells)])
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
        if self._commas and self._point:
            doubt = f"other numbers have a point, as in {self._point!r}, so one may mark thousands."
        elif self._commas and self._only_thousands and delimiter != ";":
            doubt = "the comma may be a decimal mark or separate thousands."
        for (i, j), cell in self._commas.items() if doubt else ():
            values[i, j] = np.nan
            self._note(i, j, cell)
        texts = {j: each + [""] * (self._rows - len(each)) for j, each in self._texts.items()}
        return values, texts, doubt and f"{doubt} Save it with one decimal mark, and no other."

    def _quickly(self, cells: list[str]) -> Floats | None:
        """Let pandas convert cells that are all plain numbers, or missing in the usual ways."""
        joined = "\n".join(cells)
        has_commas = "," in joined
        if has_commas and (self._only_thousands or len(self._commas) < _MAX_NOTED or "." in joined):
            return None
        values = _parse(joined.replace(",", "."))
        if values is None or len(values) != len(cells):
            return None
        for k in np.flatnonzero(~np.isfinite(values)).tolist():
            values[k] = self._cell(k // self._width, k % self._width, cells[k])
        if not self._point and not has_commas and "." in joined:
            self._point = next((c for c in cells if "." in c and c.strip() != "."), "").strip()
        return values

    def _cell(self, i: int, j: int, cell: str) -> float:
        cell, i, value = cell.strip(), i + self._rows, np.nan
        if is_number(cell):
            value = float(cell.replace(",", ".").replace("−", "-"))
            if "," in cell:
                self._only_thousands &= bool(_THOUSANDS.fullmatch(cell))
                if len(self._commas) < _MAX_NOTED:
                    self._commas[i, j] = cell
            elif "." in cell:
                self._point = self._point or cell
        elif not is_missing(cell):
            self._slow.add(j)
        if not (finite := abs(value) < np.inf) or j in self._verbatim:
            self._note(i, j, cell)
        return value if finite else np.nan

    def _note(self, i: int, j: int, cell: str) -> None:
        if cell:
            texts = self._texts.setdefault(j, [])
            texts += [""] * (i + 1 - len(texts))
            texts[i] = sys.intern(cell)


def _parse(lines: str) -> Floats | None:
    """Read a number from each line: pandas is far quicker with one column than with thousands."""
    data = f"{lines}\n".encode(errors="replace")
    if data.translate(None, _PLAIN):  # pandas would read True as a number
        return None
    with suppress(ValueError):
        return np.array(pd.read_csv(io.BytesIO(data), **_ONE_COLUMN)["number"])
    return None
