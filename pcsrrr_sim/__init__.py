"""Principal component-guided sparse reduced-rank regression, and four rivals."""

from importlib import import_module
from typing import TYPE_CHECKING

from pcsrrr_sim.version import __version__ as __version__

if TYPE_CHECKING:
    from pcsrrr_sim.analysis.api import fit, load_model
    from pcsrrr_sim.common.messages import InputError, InputWarning
    from pcsrrr_sim.models.fixed import ERRR, PCSRRR, SRRR, MElastic, MLasso
    from pcsrrr_sim.models.tuned import ERRRCV, PCSRRRCV, SRRRCV, MElasticCV, MLassoCV
    from pcsrrr_sim.study.api import load_study, run_study, simulate

__all__ = [
    "ERRR",
    "ERRRCV",
    "PCSRRR",
    "PCSRRRCV",
    "SRRR",
    "SRRRCV",
    "InputError",
    "InputWarning",
    "MElastic",
    "MElasticCV",
    "MLasso",
    "MLassoCV",
    "fit",
    "load_model",
    "load_study",
    "run_study",
    "simulate",
]
_HOMES = {
    **dict.fromkeys(["InputError", "InputWarning"], "common.messages"),
    **dict.fromkeys(["fit", "load_model"], "analysis.api"),
    **dict.fromkeys(["load_study", "run_study", "simulate"], "study.api"),
}


def __getattr__(name: str) -> object:
    """Import each name on first use, so that the command line starts without them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "models.tuned" if name.endswith("CV") else "models.fixed")
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
