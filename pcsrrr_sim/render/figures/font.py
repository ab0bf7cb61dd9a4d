"""The figures' font, cut down once to the usual characters.

Each PDF embeds the characters that it uses, and taking them from the whole font takes longer
than drawing the figure.
"""

import io
from functools import cache
from itertools import chain
from pathlib import Path

import matplotlib
from fontTools.subset import Options, Subsetter
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontEntry, fontManager
from platformdirs import user_cache_path

from pcsrrr_sim.errors import InputError, RunError
from pcsrrr_sim.render.figures import OWNS_MATPLOTLIB
from pcsrrr_sim.writing import write_file

WHOLE, SLIM = "DejaVu Sans", "pcsrrr-sim"
_USUAL = (range(0x20, 0x100), range(0x391, 0x3F6), [*map(ord, "–—…−≤≥‖₁₂")])


@cache
def families() -> list[str]:
    """Return the fonts to try in turn: any other character comes from the whole one."""
    if not OWNS_MATPLOTLIB:  # the list of fonts is the user's too
        return [WHOLE]
    try:
        upright, slanted = map(_slim_file, ["DejaVuSans.ttf", "DejaVuSans-Oblique.ttf"])
    except (OSError, InputError, RunError):
        return [WHOLE]
    fontManager.ttflist[:0] = [
        FontEntry(upright, name=SLIM, size="scalable"),
        FontEntry(slanted, name=WHOLE, style="oblique", size="scalable"),  # letters in mathematics
    ]
    return [SLIM, WHOLE]


def _slim_file(name: str) -> str:
    path = user_cache_path("pcsrrr-sim") / f"matplotlib-{matplotlib.__version__}" / name
    if not path.exists():
        write_file(path, _slim_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))
    return str(path)


def _slim_font(whole: Path) -> bytes:
    options = Options(legacy_kern=True, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    subsetter, content = Subsetter(options), io.BytesIO()
    subsetter.populate(unicodes=chain(*_USUAL))
    with TTFont(whole) as font:
        subsetter.subset(font)
        font.save(content)
    return content.getvalue()
