"""Names as a fit's figures draw them."""

from collections.abc import Sequence

from pcsrrr_sim.analysis.report.names import distinct
from pcsrrr_sim.render.figures.theme import shortened


def labels(names: Sequence[str], most: int = 28) -> list[str]:
    """Make names safe to draw, and short, while they stay distinct."""
    return [shortened(name, most) for name in distinct(names, most)]
