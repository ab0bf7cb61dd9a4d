"""What earlier releases stored or named differently, and how this release reads it.

Nothing here matters to a new study. The store's own migrations are in ``study/storage/store.py``.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# A pickle names each class by its module. These modules of release 0.4.0 are gone.
MOVED = {
    "api": {name: f"study.api:{name}" for name in ("StudyResults", "run_study", "load_study")},
    "fitting": {
        name: f"analysis.api:{name}" for name in ("FitResult", "FittedModel", "fit", "load_model")
    },
    "analysis.intervals": {"Misses": "analysis.saved:Residuals"},
    "analysis.options": {"Options": "options:FitOptions"},
    "credible.sets": {n: f"analysis.credible.sets:{n}" for n in ("CredibleSet", "Posterior")},
    "readers.pairing.roles": {
        "Roles": "options:Roles",
        "Cast": "readers.pairing.columns:ColumnRoles",
    },
    "report.fit.record": {"Record": "analysis.fit:FitRecord"},
}
RENAMED_FIELDS = {"cast": "columns"}  # of the data in a pickled result

# Built-in metrics that came after release 0.4.0. A user's own of such a name takes its place,
# and a summary has rows for them only if it is asked to.

# Ends the fingerprint of a planted X that is centred alone. Release 0.3.0 left such an X as it was.
CENTRED = "+centred"

# The settings of release 0.1.0. A method's key holds these always, and any later one only away
# from its default. So a setting that a release adds leaves the keys of stored fits as they are.
ALWAYS_IN_KEY = frozenset(
    "alpha early_stop fit_intercept lam_min_ratio lams max_iter n_lams null_space rank relax "  # noqa: SIM905
    "relax_ridge relax_theta rule standardize theta tol".split()
)


class _MovedModules:
    """A finder of the modules that are gone, which fills them from the classes' present homes."""

    @classmethod
    def find_spec(cls, name: str, *_: Any) -> ModuleSpec | None:
        if not any(f"{__package__}.{old}.".startswith(f"{name}.") for old in MOVED):
            return None
        return ModuleSpec(name, cls, is_package=True)  # type: ignore[arg-type]

    @staticmethod
    def create_module(_: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        for name, home in MOVED.get(module.__name__.partition(".")[2], {}).items():
            setattr(module, name, resolve_name(f"{__package__}.{home}"))


def find_moved_modules() -> None:
    """Let the modules in ``MOVED`` be imported."""
    sys.meta_path.append(_MovedModules)


def baseline_revision(model: str) -> int:
    """Return the revision of a baseline that does not run the solver.

    Since 2, CV errors are pooled over cells, and not over folds.
    """
    return 1 if model in ("mean", "oracle") else 2


def users_revision(is_tuned: bool, open_folds: Sequence[str] = ()) -> int:
    """Return the revision of a user's method, given the names of the ``cv`` that the study sets.

    Since 2, CV errors are pooled over cells. Since 3, the parts of an estimator get the study's
    folds, and so does an estimator that the study tunes as well.
    """
    if open_folds and (is_tuned or list(open_folds) != ["cv"]):
        return 3
    return 2 if is_tuned else 1


def was_never_probed(values: Mapping[str, Any]) -> bool:
    """Say whether release 0.1.0 took an estimator for non-linear, since it had no ``coef_``."""
    return "selected" not in values


def with_later_keys(manifest: dict[str, Any]) -> dict[str, Any]:
    """Give a manifest the keys that later releases always write."""
    later: dict[str, Any] = {"own_metrics": {}, "data_size": None}
    sections = [manifest["config"].get(key) for key in ("data", "design")]
    blocks = [b for each in sections for b in (each if isinstance(each, list) else [each or {}])]
    tables = [str(b.get(k)) for b in blocks for k in ("file", "x", "y", "samples", "groups")]
    for name, each in manifest.get("inputs", {}).items():  # 0.5.0 took data in `files` for code
        each["is_data"] |= any(Path(name).name in table for table in tables)
    return later | manifest
