"""A figure on its way to files: first its data and how to draw them, and then its bytes."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pcsrrr_sim.common.workers import Pool, can_have_pool, count_jobs
from pcsrrr_sim.render.figures.theme import new_figure, styled
from pcsrrr_sim.render.formats import as_csv

SHARED_FROM = 14  # figures, which repay the start of other processes


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn, as the bytes of its files."""

    name: str
    caption: str
    png: bytes
    pdf: bytes
    csv: str
    width: int  # on a page, in CSS pixels

    @property
    def files(self) -> dict[str, bytes | str]:
        """The content of each of its files, by name."""
        contents: dict[str, bytes | str] = {"png": self.png, "pdf": self.pdf, "csv": self.csv}
        return {f"{self.name}.{ending}": each for ending, each in contents.items() if each}


@dataclass(frozen=True)
class FigureSpec:
    """A figure that is still to be drawn, perhaps in another process."""

    name: str
    caption: str
    draw: Callable[[], Figure]
    data: pd.DataFrame | None = None  # what it shows
    kind: str = ""  # by which it can be asked for
    stamp: str = ""  # a caveat to print in the figure, whose file travels without its caption
    part: str = ""  # tells it from others of its kind, where they share a file

    def figure(self) -> Figure:
        with styled():
            figure = self.draw()
            if self.stamp:
                figure.suptitle(self.stamp, size=7)
            if figure.axes:  # a stack has none, and its parts are laid out
                figure.get_layout_engine().execute(figure)  # which makes the ticks in our style too
        return figure

    def render(self) -> Picture:
        png, pdf, figure = io.BytesIO(), io.BytesIO(), self.figure()
        with styled():
            figure.set_layout_engine(None)  # or each format would lay it out again
            figure.savefig(png, format="png", dpi=170, pil_kwargs={"compress_level": 4})
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        csv = "" if self.data is None else as_csv(self.data)
        width = int(125 * figure.get_figwidth())
        return Picture(self.name, self.caption, png.getvalue(), pdf.getvalue(), csv, width)


class _Placed(Artist):
    """A whole figure, drawn at some height within another."""

    def __init__(self, part: Figure, bottom: float) -> None:
        super().__init__()
        part.set_layout_engine(None)
        self._part = part
        self._place = [[0, bottom], part.get_size_inches() + np.array([0, bottom])]

    def draw(self, renderer: Any) -> None:
        self._part.set_dpi(self.figure.dpi)
        self._part.bbox_inches.set_points(np.array(self._place))
        self._part.draw(renderer)


def stacked(specs: Sequence[FigureSpec]) -> FigureSpec:
    """Put figures one above another, so that one file holds them all."""

    def draw() -> Figure:
        parts = [replace(each, stamp=each.stamp or each.part).figure() for each in reversed(specs)]
        tops = np.cumsum([0, *(part.get_figheight() for part in parts)])
        whole = new_figure(max(part.get_figwidth() for part in parts), tops[-1])
        for part, bottom in zip(parts, tops, strict=False):
            whole.add_artist(_Placed(part, bottom))
        return whole

    return specs[0] if len(specs) == 1 else FigureSpec("", "", draw)


def render(specs: Sequence[FigureSpec]) -> Iterator[tuple[int, Picture]]:
    """Yield each figure with its position, on all cores if there are enough to repay that."""
    jobs = count_jobs(None)
    if len(specs) < SHARED_FROM or not can_have_pool(jobs):
        yield from map(_rendered, enumerate(specs))
        return
    with closing(Pool(jobs)) as pool:
        yield from pool.map(_rendered, enumerate(specs))


def _rendered(numbered: tuple[int, FigureSpec]) -> tuple[int, Picture]:
    position, spec = numbered
    return position, spec.render()
