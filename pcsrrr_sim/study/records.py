"""The rows of ``replicates.csv``, and the keys and random streams that identify them."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from pcsrrr_sim.common.messages import InputError, option, some_of, suggest
from pcsrrr_sim.common.text import without_folders

Values = dict[str, Any]  # by column
Status = Literal["ok", "unconverged", "failed"]

FIT_COLUMNS = (
    *("lam", "theta", "alpha", "rank", "converged", "status", "seconds"),
    *("kkt", "selected", "edge", "tuned", "message"),
)
WARNING = "warning"
TEXT_VALUES = ("edge", "tuned")  # among a record's values, all others of which are numbers


# These columns come before FIT_COLUMNS. Any other gives way to a design's key of the same name.
LEADING_METRICS = ("mse_b", "mse_y", "mse_y_train", "tpr", "tnr", "mspe")
RESERVED = ("replicate", "method", *LEADING_METRICS, *FIT_COLUMNS)


WITH_INTERCEPT = {"mse_y": "prediction_error", "mse_y_train": "prediction_error_train"}
LONGEST_MESSAGE = 500  # characters in a cell
OTHER_DATA = "the data were drawn again, and differ from those of the replicate's other fits"
HASH_DIGITS = 24  # hexadecimal; stored keys and random streams depend on it


class CutOff(NamedTuple):
    """Why a fit or a metric was stopped: its time or memory ran out, or its process died."""

    timeout: float | None = None  # the seconds that it had; None for the other causes

    @classmethod
    def by(cls, error: BaseException) -> "CutOff | None":
        """Return the cut-off that an error amounts to, if it is not the code's own fault."""
        return cls() if isinstance(error, MemoryError) else None

    @property
    def message(self) -> str:
        if self.timeout is None:
            return "its worker process died twice, perhaps by a crash or for lack of memory"
        return f"it passed the timeout of {self.timeout:g} s"


class Measurement(NamedTuple):
    """What a user's metric gave for one fit."""

    value: float | None = None
    warning: str = ""
    cut_off: CutOff | None = None
    time: float = 0.0  # when it was taken, so that a merge can keep the later of two


@dataclass(frozen=True)
class Record:
    """All that is recorded of one fit, but for its coefficients."""

    status: Status
    message: str = ""  # why it failed, or did not converge
    warning: str = ""
    values: Values = field(default_factory=dict)  # what was chosen, and the built-in metrics
    reported: dict[str, float] = field(default_factory=dict)  # by a user's method, under its names
    own_metrics: dict[str, Measurement] = field(default_factory=dict)  # by the metric's key
    checksum: float | None = None  # of the replicate's data
    noise_checksum: float | None = None  # of its errors alone, if a user's generator drew them
    cut_off: CutOff | None = None
    has_other_data: bool = False  # than the checksum that was expected, so it was not fitted

    @classmethod
    def failure(cls, message: str, **details: Any) -> "Record":
        """Return the record of a fit that failed."""
        return cls("failed", one_line(message), **details)

    @property
    def is_linear(self) -> bool:
        """Whether the fit had coefficients, as a failure or a non-linear method has not."""
        return self.values.get("selected") is not None

    @property
    def cut_offs(self) -> list[CutOff]:
        """The fit's own, and those of its metrics."""
        every = [self.cut_off, *(each.cut_off for each in self.own_metrics.values())]
        return [each for each in every if each is not None]

    def without_metrics(self, keys: Collection[str]) -> "Record":
        """Return the record without some of the user's metrics."""
        kept = {key: each for key, each in self.own_metrics.items() if key not in keys}
        return replace(self, own_metrics=kept)

    def columns(self, metric_keys: Mapping[str, str]) -> Values:
        """Return its row of ``replicates.csv``, given the key of each user's metric by name."""
        own = {name: self.own_metrics.get(key, Measurement()) for name, key in metric_keys.items()}
        warnings = [f"metric {name}: {each.warning}" for name, each in own.items() if each.warning]
        return {
            **self.values,
            "converged": self.status == "ok",
            "status": self.status,
            "message": self.message,
            WARNING: "; ".join(filter(None, [self.warning, *warnings])),
            **{name: each.value for name, each in own.items()},
        }


class Result(NamedTuple):
    """What is stored of one fit."""

    record: Record
    coefs: bytes | None = None  # packed


def column_for(design_key: str) -> str:
    """Name a design's key so that it cannot be taken for a result: rank becomes true_rank."""
    return f"true_{design_key}" if design_key in RESERVED else design_key


def one_line(message: str) -> str:
    """Shorten a message to fit one cell of replicates.csv, which is published."""
    return " ".join(without_folders(message).split())[:LONGEST_MESSAGE]


def as_text(value: Any) -> str:
    """Write a scenario's value as a config would."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def describe(values: Values) -> str:
    """Write a scenario as ``--scenario`` takes it."""
    return ",".join(f"{column}={as_text(value)}" for column, value in values.items())


def scenario_filter(text: str, known: Collection[Values]) -> Callable[[Values], bool]:
    """Read a ``--scenario`` such as ``n=100,500,tau=0.1``, and return a test of scenarios.

    Each key and each value must be in one of the ``known`` scenarios.
    """
    asked, wanted = option("scenario", text), dict[str, list[Any]]()
    factors = list(dict.fromkeys(column for each in known for column in each))
    for condition in filter(None, re.split(r"\s*,\s*(?=\w+=)", text.strip())):
        key, _, typed = condition.partition("=")
        column = column_for(key)
        if column not in factors:
            raise InputError(f"{asked}: expected KEY=VALUE. {suggest(column, factors)}")
        levels = [each[column] for each in known if column in each]
        is_one_value = any(_is_level(level, typed) for level in levels)  # it may hold a comma
        for part in [typed] if is_one_value else map(str.strip, typed.split(",")):
            found = [level for level in levels if _is_level(level, part)]
            if not found:
                seen = some_of(dict.fromkeys(map(as_text, levels)), 20)
                raise InputError(f"{asked}: {column} is never {part!r}, only {seen}.")
            wanted.setdefault(column, []).extend(found)
    return lambda values: all(k in values and values[k] in some for k, some in wanted.items())


def _is_level(value: Any, text: str) -> bool:
    """Say whether a scenario's value is the one that a user has typed."""
    try:
        text = "null" if value is None and text == "none" else text
        return as_text(value) in (text, text.lower()) or value == float(text)
    except ValueError:
        return False


def hash_of(content: bytes) -> str:
    """Return the hash by which some content is recognised."""
    return hashlib.sha256(content).hexdigest()[:HASH_DIGITS]


def digest(*parts: Any) -> str:
    """Hash plain values, whatever the order of their keys."""
    return hash_of(json.dumps(parts, sort_keys=True).encode())


def stream(*parts: Any) -> np.random.Generator:
    """Return a random generator that depends on these names and values alone."""
    return np.random.default_rng(int(digest(*parts), 16))


def condition_key(scenario: str, levels: dict[str, Any]) -> str:
    """Return the key of a scenario at some levels of the factors that only methods see."""
    return f"{scenario}+{digest(levels)}" if levels else scenario


def scenario_of(condition: str) -> str:
    """Return the key under which a condition's fits are stored, which is that of its data."""
    return condition.partition("+")[0]
