"""The keys of a config, the values that each can take, and how large a study may be."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, ValidationError, create_model

from pcsrrr_sim.common.messages import suggest
from pcsrrr_sim.common.options import READING_OPTIONS, Kind, Option
from pcsrrr_sim.solver.data.dataset import ALWAYS_KEPT, is_dense
from pcsrrr_sim.study.config.document import Document, Key
from pcsrrr_sim.study.designs.draw import Size
from pcsrrr_sim.study.sections import Count, OneOrMore, Section, Whole, as_list

MAX_SCENARIOS = 10_000
MAX_FITS = 10_000_000  # scenarios × replicates × methods
MAX_CANDIDATES = 100_000  # points of one method's tuning grid, λ included
MAX_CELLS = 500_000_000  # in X with its test rows, in Y, or in a path of coefficients

_INTERPRETER = 260e6  # bytes, with numpy, numba and scikit-learn loaded
FileNames = Annotated[list[str], BeforeValidator(as_list)]


def largest_matrix(size: Size) -> int:
    """Return the number of cells in a replicate's largest array: its data, or a path."""
    n, p, q, n_test = size
    return max((n + n_test) * max(p, q), 36 * p * q, q * q)


def worker_memory(size: Size, folds: int) -> float:
    """Estimate a worker's peak, in bytes, for the built-in methods."""
    n, p, q, n_test = size
    # Each sample holds XᵀX, or X if that is smaller, up to four times: raw, standardised,
    # as the penalty, and with the penalty added.
    per_sample = 4 * p * (p if is_dense(n, p) else n)
    return _INTERPRETER + 8 * (
        3 * (n + n_test) * p + (min(folds, ALWAYS_KEPT) + 1) * per_sample + 60 * p * q
    )


class StudySection(Section):
    """The top level of a config."""

    name: str | int | None = None
    seed: Whole = 1
    replicates: Count = 100
    design: Any = None
    data: Any = None
    share_draws: Annotated[list[str], BeforeValidator(as_list)] = []
    vary: dict[str, OneOrMore[Any]] = {}
    cv: Any = {}
    methods: Annotated[dict[str, Any], Field(min_length=1)]
    metrics: dict[str, Any] = {}
    timeout: Annotated[float, Field(gt=0)] | None = None
    keep_coefficients: bool = True
    report: Any = {}


class _SplitsSection(Section):
    """The keys of `data:` that `fit` does not have."""

    file: str | None = None
    x: str
    y: str | None = None
    n_train: OneOrMore[Count]
    scale_y: Literal["none", "train", "all"] = "none"
    source: str | None = None


def _as_key(declared: Option) -> tuple[Any, Any]:
    """Return the type and the default that an option of `fit` has in a config."""
    if declared.kind is Kind.LAYOUT:
        return dict[str, Any], {}
    types = {
        Kind.FLAG: bool,
        Kind.COLUMNS: OneOrMore[str | int],
        Kind.LIST: OneOrMore[str | int | float],
    }
    kind: Any = Literal[declared.choices] if declared.choices else types.get(declared.kind, str)
    return kind | None, None


_SHARED: dict[str, Any] = {k: _as_key(v) for k, v in READING_OPTIONS.items() if v.in_studies}
DataSection: Any = create_model("DataSection", __base__=_SplitsSection, **_SHARED)


class CvSection(Section):
    """`cv:`, which says how every method is tuned."""

    folds: Annotated[Whole, Field(ge=2, le=1000)] = 5
    validation: Count | None = None
    cases: Any = None


class CvCase(Section):
    """An entry of `cv.cases`, which gives some scenarios a validation set of another size."""

    when: dict[str, Any]
    validation: Count


class PluginSection(Section):
    """An entry of `methods:` that names the user's own code."""

    estimator: str
    params: dict[str, Any] = {}
    missing: Literal["mean", "drop", "keep"] | None = None
    files: FileNames = []


class MetricSection(Section):
    """An entry of `metrics:`."""

    function: str
    heading: str | None = None
    better: Literal["lower", "higher", "neither"] = "neither"
    files: FileNames = []


class ReportSection(Section):
    """`report:`, which changes how results are shown, and never what is computed."""

    title: str | None = None
    metrics: OneOrMore[str] | None = None
    compare: bool = True
    note: str | None = None
    aim: str | None = None
    names: dict[str, str] = {}
    tex: dict[str, str] = {}
    fitted_to_tables: OneOrMore[Literal[1, 2, 3, 4, 5]] | None = None


S = TypeVar("S", bound=Section)


def parse(kind: type[S], value: Any, document: Document, key: Key) -> S:
    """Check one section of a config."""
    try:
        return kind.model_validate(value)
    except ValidationError as failure:
        # A misspelt key also leaves a key missing, so it is the better thing to report.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = error["loc"]
    if error["type"] == "extra_forbidden":
        cause = f"unknown key. {suggest(place[-1], kind.model_fields)}"
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"expected keys and values, not {error['input']!r}"
    elif error["type"] == "too_short":
        cause = "must not be empty"
    else:
        cause = f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r}"
    depth = 2 if place[:1] == ("vary",) else 1  # what lies deeper names a type, and no key
    named = [part for i, part in enumerate(place) if i < depth or isinstance(part, int)]
    raise document.error((*key, *named), cause)
