"""Principal component-guided sparse reduced-rank regression, and four rivals."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pcsrrr_sim.models.fixed import ERRR, PCSRRR, SRRR, MElastic, MLasso
    from pcsrrr_sim.models.tuned import ERRRCV, PCSRRRCV, SRRRCV, MElasticCV, MLassoCV

__version__ = "0.1.0"
__all__ = [
    "ERRR",
    "ERRRCV",
    "PCSRRR",
    "PCSRRRCV",
    "SRRR",
    "SRRRCV",
    "MElastic",
    "MElasticCV",
    "MLasso",
    "MLassoCV",
]


def __getattr__(name: str) -> object:
    """Import estimators on first use, so that the command line starts without them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pcsrrr_sim.models import fixed, tuned

    return getattr(tuned if name.endswith("CV") else fixed, name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
