"""What all plots share: colours that colour-blind readers can tell apart, axes, and files."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pcsrrr_sim.writing import write_file

# Okabe and Ito's palette, without its yellow. Markers repeat what the colours say.
COLOURS = ("#D55E00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#777777"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "text.parse_math": False,  # users' names are text, also with a $ in them
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes
    width: int  # on a page, in CSS pixels

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str) -> "Picture":
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=150)
        figure.set_layout_engine("none")  # it is laid out already
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(name, caption, png.getvalue(), pdf.getvalue(), int(105 * figure.get_figwidth()))

    def save(self, folder: Path) -> None:
        write_file(folder / f"{self.name}.png", self.png)
        write_file(folder / f"{self.name}.pdf", self.pdf)


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def panels(
    count: int, columns: int, size: tuple[float, float] = (3.0, 2.5), **options: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((max(size[0] * columns, 6), size[1] * rows + 0.6), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def look(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)]}


def add_legend(figure: Figure, labels: Sequence[str]) -> None:
    handles = [Line2D([], [], **look(k)) for k in range(len(labels))]
    names = [f" {shortened(label)}" for label in labels]  # a leading _ would hide an entry
    columns = int(figure.get_figwidth() / (0.45 + 0.075 * max(map(len, names))))
    figure.legend(handles, names, loc="outside lower center", ncols=max(columns, 1))


def log_scale(axes: Axes, which: str, values: Any) -> None:
    """Use a logarithmic axis with plain numbers, if all the values are positive."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size or known.min() <= 0 or known.max() < 3 * known.min():
        return
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if known.max() < 200 * known.min() else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def shortened(name: str, most: int = 28) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"
