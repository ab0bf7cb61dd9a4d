"""The estimators' parameters, each declared once, and their values as they are checked."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

from pcsrrr_sim.common.options import Kind, Option, Topic

MAX_AUTOMATIC_RANK = 20  # the highest rank that rank="cv" tries, besides the full one
LARGEST_WEIGHT = 1e100  # of a penalty, so that its square is still a number


class SettingError(ValueError):
    """A parameter has a value that it cannot take."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name, self.cause = name, cause

    def __str__(self) -> str:
        return f"{self.name} {self.cause}"


class Domain(NamedTuple):
    """The values that a parameter can take."""

    type: type
    wording: str  # completes "must be"
    holds: Callable[[Any], bool] = lambda _: True
    ends: tuple[float, float] = (-math.inf, math.inf)  # beyond which a grid cannot be widened

    def checked(self, name: str, given: Any) -> Any:
        """Return a value in this domain's type, or refuse it."""
        value = given.item() if getattr(given, "shape", None) == () else given  # numpy's scalars
        kind = {float: Real, int: Integral}.get(self.type, self.type)
        is_of_type = isinstance(value, kind) and isinstance(value, bool) == (self.type is bool)
        if not is_of_type or not self.holds(value):
            raise SettingError(name, f"must be {self.wording}, not {value!r}")
        return self.type(value)


def _words(*words: str) -> Domain:
    return Domain(str, " or ".join(map(repr, words)), words.__contains__)


WEIGHT = Domain(
    float,
    "a number that is finite and not negative",
    lambda v: 0 <= v <= LARGEST_WEIGHT,
    (0, math.inf),
)
MIXTURE = Domain(float, "a number between 0 and 1", lambda v: 0 <= v <= 1, (0, 1))
SHARE = Domain(float, "a number above 0 and below 1", lambda v: 0 < v < 1)
COUNT = Domain(int, "a whole number from 1", lambda v: 1 <= v < 2**62, (1, math.inf))
FLAG = Domain(bool, "true or false")


@dataclass(frozen=True)
class Parameter:
    """One parameter. It reaches the solver as the field of ``Model`` that has its name.

    A name that begins with ``relax_`` goes to the field of ``Refit`` instead.
    """

    domain: Domain
    neutral: Any  # the value in a method that lacks it; None if the parameter may be None
    is_tunable: bool = False
    label: str = ""  # in sentences and figures
    is_extension: bool = False  # beyond the paper, and so not mentioned while it is neutral
    phrases: Mapping[Any, str] = field(default_factory=dict)  # for values that a page mentions
    option: Option | None = None  # if `fit` has it


def _grid(topic: Topic, text: str = "Values for CV to choose from.") -> Option:
    return Option(None, topic, Kind.NUMBERS, text)


def _counts(topic: Topic) -> Option:
    return Option(None, topic, Kind.COUNTS, "Unpenalised leading components.")


PARAMETERS = {
    "rank": Parameter(
        COUNT,
        None,
        True,
        "rank",
        option=Option(
            None, Topic.MODEL, Kind.COUNTS, "A rank, or a list such as 1,2,3. [default: cv]", "N|cv"
        ),
    ),
    "alpha": Parameter(MIXTURE, 1.0, True, "α", option=_grid(Topic.MODEL)),
    "theta": Parameter(WEIGHT, 0.0, True, "θ", option=_grid(Topic.MODEL)),
    "free_components": Parameter(
        COUNT, 1, True, "free components", is_extension=True, option=_counts(Topic.MODEL)
    ),
    "relax_theta": Parameter(WEIGHT, None, True, "the refit's θ", option=_grid(Topic.REFIT)),
    "relax_ridge": Parameter(
        WEIGHT, 0.0, True, "the refit's ridge weight", option=_grid(Topic.REFIT)
    ),
    "relax_free_components": Parameter(
        COUNT, None, True, "the refit's free components", option=_counts(Topic.REFIT)
    ),
    "standardize": Parameter(
        FLAG,
        False,
        phrases={True: "standardised predictors"},
        option=Option(True, Topic.MODEL, Kind.FLAG, "Penalise predictors on one scale."),
    ),
    "scale_y": Parameter(
        FLAG,
        False,
        phrases={True: "responses scaled within each fold"},
        option=Option(True, Topic.MODEL, Kind.FLAG, "Give each response equal weight."),
    ),
    "fit_intercept": Parameter(FLAG, True, phrases={False: "no intercept"}),
    "null_space": Parameter(
        _words("free", "penalize"),
        "free",
        phrases={"penalize": "the null space penalised"},
        option=Option(None, Topic.MODEL, Kind.WORD, "[default: free]", "free|penalize"),
    ),
    "relax": Parameter(
        FLAG,
        False,
        phrases={True: "a relaxed refit"},
        option=Option(False, Topic.REFIT, Kind.FLAG, "Refit the selected predictors."),
    ),
    "rule": Parameter(
        _words("min", "1se", "close"),
        "min",
        phrases={
            "1se": "the one-standard-error rule",
            "close": "the simplest model within 0.2% of the lowest error",
        },
        option=Option(None, Topic.TUNING, Kind.WORD, "How CV chooses.", "min|1se|close"),
    ),
    "n_lams": Parameter(COUNT, 1),
    "lam_min_ratio": Parameter(
        SHARE, 0.5, option=Option(None, Topic.TUNING, Kind.NUMBER, "The end of λ's grid.")
    ),
    "early_stop": Parameter(
        FLAG,
        False,
        option=Option(True, Topic.TUNING, Kind.FLAG, "Search the grid, or compute all of it."),
    ),
    "tol": Parameter(SHARE, 1e-3),
    "max_iter": Parameter(
        COUNT, 1000, option=Option(None, Topic.TUNING, Kind.COUNT, "Steps at each λ.")
    ),
}
TUNABLE = [name for name, each in PARAMETERS.items() if each.is_tunable]  # beside λ
MODEL_OPTIONS = {name: each.option for name, each in PARAMETERS.items() if each.option}
LABELS = {"lam": "λ"} | {name: PARAMETERS[name].label for name in TUNABLE}


class Settings(NamedTuple):
    """An estimator's checked parameters. Fixed and tuned estimators share this form."""

    lams: tuple[float, ...] | None  # decreasing; None for the automatic grid
    grids: dict[str, tuple[Any, ...]]  # the sorted candidates of each name in ``TUNABLE``
    fixed: dict[str, Any]  # the value of each other name in ``PARAMETERS``


def read_settings(params: Mapping[str, Any], p: int, q: int) -> Settings:
    """Check the parameters of an estimator that is to be fitted to p predictors, q responses."""
    is_tuned = "cv" in params
    lams = params["lams" if is_tuned else "lam"]
    if lams is not None or not is_tuned:
        lams = _candidates("lams" if is_tuned else "lam", WEIGHT, lams, is_tuned)[::-1]

    grids, fixed = {"rank": _ranks(params.get("rank"), p, q, is_tuned)}, {}
    for name, parameter in PARAMETERS.items():
        given = params.get(name, parameter.neutral)
        if not parameter.is_tunable:
            fixed[name] = parameter.domain.checked(name, given)
        elif given is None and parameter.neutral is None:
            grids.setdefault(name, (None,))
        elif name not in grids:
            grids[name] = _candidates(name, parameter.domain, given, is_tuned)
    if grids["relax_theta"] == (None,):
        grids["relax_theta"] = grids["theta"]
    if grids["relax_free_components"] != (None,) and not fixed["relax"]:
        raise SettingError("relax_free_components", "shapes the refit, so it needs relax too")
    return Settings(lams, grids, fixed)


def is_shown(name: str, grid: Any) -> bool:
    """Say whether results mention a parameter, given the candidates that it had."""
    declared = PARAMETERS.get(name)
    if declared is None or not declared.is_extension:
        return True
    return _candidates(name, declared.domain, grid, True) != (declared.neutral,)


def edge_of(
    name: str,
    value: float,
    grid: Sequence[float],
    ends: tuple[float, float] = (-math.inf, math.inf),
) -> str:
    """Name the edge of a grid on which a chosen value lies, such as ``theta_max``, or return "".

    A value at one of the ``ends`` is on no edge, since nothing lies beyond it.
    """
    if len(grid) <= 1 or not ends[0] < value < ends[1]:
        return ""
    return {min(grid): f"{name}_min", max(grid): f"{name}_max"}.get(value, "")


def _ranks(given: Any, p: int, q: int, is_tuned: bool) -> tuple[Any, ...]:
    most = min(p, q)
    if given is None:
        return (most,)
    if is_tuned and isinstance(given, str) and given == "cv":
        return (*range(1, min(most, MAX_AUTOMATIC_RANK + 1)), most)
    wording = COUNT.wording + (", a list of them or 'cv'" if is_tuned else "")
    ranks = _candidates("rank", COUNT._replace(wording=wording), given, is_tuned)
    if ranks[-1] > most:
        raise SettingError("rank", f"is {ranks[-1]}, above min(p, q) = min({p}, {q}) = {most}")
    return ranks


def _candidates(name: str, domain: Domain, given: Any, is_tuned: bool) -> tuple[Any, ...]:
    """Return the distinct values of a number or a list, sorted."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    elif not is_tuned:
        raise SettingError(name, "takes one value here; the CV estimators tune a list")
    values = {domain.checked(name, value) for value in given}
    if not values:
        raise SettingError(name, "is an empty list")
    return tuple(sorted(values))
