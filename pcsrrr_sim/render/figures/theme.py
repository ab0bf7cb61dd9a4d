"""What all figures share: colours, axes, legends and text."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from textwrap import fill
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.render.latex import ANY_FENCE, pieces

# Okabe and Ito's palette for colour-blind readers, without its yellow, and then five of Tol's.
# Markers and dashes repeat what the colours say, and tell more than twelve methods apart.
COLOURS = (
    *("#D55E00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7", "#E69F00", "#000000"),
    *("#882255", "#999933", "#332288", "#888888", "#8C510A"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "h", "d", "p")
DASHES = ("-", "--", ":")
GREY = "#777777"
SOLID = 6  # series that have one kind of dashes
TWO_COLUMNS = 7.2  # inches
LEAST_PANEL = 2.3  # inches
MOST_VECTOR_POINTS = 5000  # more are drawn as pixels, to keep a PDF small
LOGARITHMIC_SPAN = 5  # the ratio of an axis's ends from which it is ticked by decades
WIDEST_END = 10  # times the extreme ratio: an interval that goes further runs off its axis
LOG_TICKS = {40: (1, 2, 5), 400: (1, 3)}  # within a decade, on an axis that spans less than the key
KEPT_END = 7  # characters at the end of a shortened name, since long names tend to differ there

_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # which comes with matplotlib
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # a fixed place is much quicker to lay out
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's matplotlib settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _Shown(Figure):
    """A notebook shows a plain Figure only once pyplot has set its backend up."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with styled():
            self.savefig(png, format="png", dpi=120)
        return png.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of so many inches."""
    return _Shown((width, height), layout="constrained")


def panels(
    count: int,
    width: float,
    height: float,
    extra: float = 0.5,
    least: float = LEAST_PANEL,
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """Fill a figure's width with panels of at least ``least`` inches, each ``height`` high."""
    columns = max(min(int(width / least), count), 1)
    rows = math.ceil(count / columns)
    figure = new_figure(width, height * rows + extra)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


class Series(NamedTuple):
    """Something that a figure shows in one colour, such as a method."""

    label: str
    style: int  # which of the looks it has

    @property
    def colour(self) -> str:
        return COLOURS[self.style % len(COLOURS)]

    @property
    def look(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": MARKERS[self.style % len(MARKERS)]}

    @property
    def dashes(self) -> str:
        return DASHES[self.style // SOLID % len(DASHES)]


def add_legend(figure: Figure, series: Sequence[Series], lines: bool = False) -> None:
    """Put it below the panels, and make the figure taller by as much."""
    handles = [
        Line2D([], [], linestyle=each.dashes if lines else "", **each.look) for each in series
    ]
    names = [f" {shortened(each.label, 40)}" for each in series]  # a leading _ would hide an entry
    columns = max(int(figure.get_figwidth() / (0.42 + 0.062 * max(map(len, names)))), 1)
    figure.legend(handles, names, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.16 * math.ceil(len(series) / columns))


def log_scale(axes: Axes, which: str, values: Any) -> None:
    """Use a logarithmic axis with plain numbers, if all the values are positive."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size or known.min() <= 0 or known.max() < LOGARITHMIC_SPAN * known.min():
        return
    _set_logarithmic(axes, which, known.max() / known.min())


def ratio_scale(axes: Axes, which: str, estimates: Floats) -> None:
    """Fix an axis for ratios: (..., 3) values with their intervals' ends, which may be infinite.

    It holds 1, and is logarithmic unless some ratio is not positive.
    """
    is_positive = not np.any(estimates[..., 0] <= 0)
    shown = np.append(estimates[np.isfinite(estimates)], 1.0)
    if is_positive:
        values = np.append(estimates[..., 0][np.isfinite(estimates[..., 0])], 1.0)
        shown = np.log(shown[shown > 0].clip(values.min() / WIDEST_END, values.max() * WIDEST_END))
    margin = 0.05 * np.ptp(shown) or 0.05
    limits = np.array([shown.min() - margin, shown.max() + margin])
    if is_positive:
        limits = np.exp(limits)
        _set_logarithmic(axes, which, limits[1] / limits[0])
    axes.set(**{f"{which}lim": limits})


def _set_logarithmic(axes: Axes, which: str, span: float) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    ticks = next((ticks for most, ticks in LOG_TICKS.items() if span < most), (1,))
    is_narrow = span < LOGARITHMIC_SPAN
    axis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 5, 10]) if is_narrow else LogLocator(subs=ticks)
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def shortened(name: str, most: int = 28, line: int = 0) -> str:
    """Make a text safe to draw, perhaps wrapped. Only what is marked as LaTeX is mathematics."""
    parts = pieces(name, ANY_FENCE)
    if len(parts) > 1:
        text = "".join(part if is_source else part.replace("$", r"\$") for part, is_source in parts)
        if _can_be_drawn(text):
            return text
        name = "".join(part for part, _ in parts)
    if len(name) > most:
        end = name[-KEPT_END:] if most > 2 * (KEPT_END + 1) else ""
        name = f"{name[: most - 1 - len(end)]}…{end}"
    return (fill(name, line) if line else name).replace("$", r"\$")


@cache
def _can_be_drawn(text: str) -> bool:
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return False
    return True
