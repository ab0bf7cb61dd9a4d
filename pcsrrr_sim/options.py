"""The options of ``fit``, each declared once, with its default and its help.

The commands ``fit``, ``inspect`` and ``predict`` and a config's ``data:`` are built from these
fields. Those that go to the estimator are declared in ``models/parameters.py``.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from numbers import Integral
from typing import Any, Self

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.terms import option

LARGEST_COUNT = 2**32 - 1  # which is also the largest seed


class Topic(StrEnum):
    """A section of the help."""

    USUAL = "Most fits need"
    COLUMNS = "Other columns"
    MISSING = "Missing values"
    READING = "Reading and pairing the files"
    MODEL = "The model"
    REFIT = "A relaxed refit"
    TUNING = "Tuning"
    STABILITY = "Stability selection"
    OTHER = "Other"


class Kind(StrEnum):
    """What an option takes. The value is how the help shows that."""

    FLAG = ""
    WORD = "NAME"
    COUNT = "N"
    NUMBER = "X"
    COUNTS = "K,..."
    NUMBERS = "X,..."
    COLUMN = "COLUMN"
    COLUMNS = "COLUMNS"
    LIST = "LIST"
    FILE = "FILE"
    LAYOUT = "KEY=VALUE"


@dataclass(frozen=True)
class Option:
    """One option: its default, its place in the help, and the values that it takes."""

    default: Any
    topic: Topic
    kind: Kind
    help: str
    metavar: str = ""  # in place of the kind's
    choices: tuple[str, ...] = ()  # of a word
    least: int | None = None  # of a count
    aliases: tuple[str, ...] = ()
    in_studies: bool = True  # whether `data:` takes it

    def checked(self, name: str, value: Any) -> Any:
        """Return a value as its field holds it, or refuse it."""
        if self.choices and value not in self.choices:
            raise InputError(f"{option(name, value)}: unknown. {suggest(value, self.choices)}")
        if self.least is not None:
            is_whole = isinstance(value, Integral) and not isinstance(value, bool)
            if not is_whole or not self.least <= value <= LARGEST_COUNT:
                cause = f"must be a whole number from {self.least}"
                raise InputError(f"{option(name, value)}: {cause}.")
        if self.kind is Kind.COLUMNS:
            is_list = isinstance(value, Iterable) and not isinstance(value, str)
            return list(map(str, value if is_list else [value]))
        return str(value) if self.kind is Kind.COLUMN else value


def declare(default: Any, topic: Topic, kind: Kind, help: str, **details: Any) -> Any:
    """Make a dataclass's field an option."""
    declared = Option(default, topic, kind, help, **details)
    return field(default=default, metadata={"option": declared})


@dataclass(frozen=True)
class Declared:
    """The base of a group of options."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        """Return the group's options by name."""
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Take the group's values out of all that were given. None stands for the default."""
        stated = {name: each for name, each in cls.options().items() if given.get(name) is not None}
        return cls(**{name: each.checked(name, given[name]) for name, each in stated.items()})


@dataclass(frozen=True)
class Roles(Declared):
    """Which columns do what, and what becomes of samples that lack something."""

    responses: Sequence[str] = declare(
        (), Topic.USUAL, Kind.COLUMNS, "Names, globs and ranges: a,y*,fat:protein."
    )
    predictors: Sequence[str] = declare(
        (), Topic.COLUMNS, Kind.COLUMNS, "[default: all with no other role]"
    )
    covariates: Sequence[str] = declare(
        (), Topic.COLUMNS, Kind.COLUMNS, "Fitted with no penalty, as age or batch."
    )
    categories: Sequence[str] = declare(
        (), Topic.COLUMNS, Kind.COLUMNS, "Covariates whose numbers are levels."
    )
    folds_by: str | None = declare(
        None, Topic.COLUMNS, Kind.COLUMN, "Keep each subject's rows together."
    )
    weights: str | None = declare(
        None, Topic.COLUMNS, Kind.COLUMN, "A weight of 2 is a row given twice.", in_studies=False
    )
    time: str | None = declare(
        None,
        Topic.COLUMNS,
        Kind.COLUMN,
        "Numbers or dates: predict later rows from earlier.",
        in_studies=False,
    )
    colour_by: str | None = declare(
        None,
        Topic.COLUMNS,
        Kind.COLUMN,
        "Colours the biplot's samples.",
        aliases=("--color-by",),
        in_studies=False,
    )
    independent: bool = declare(
        False, Topic.TUNING, Kind.FLAG, "Shuffle rows into folds, whatever they look like."
    )
    match: str = declare(
        "id", Topic.READING, Kind.WORD, "How the files' rows are paired.", choices=("id", "order")
    )
    impute: str | None = declare(
        None,
        Topic.MISSING,
        Kind.WORD,
        "Fill missing predictors, within each fold.",
        choices=("mean",),
    )
    drop_incomplete: bool = declare(
        False, Topic.MISSING, Kind.FLAG, "Leave out samples that lack a value."
    )


@dataclass(frozen=True)
class Sources(Declared):
    """The tables beside X and Y, and how all of them are read."""

    samples: Any = declare(
        None, Topic.COLUMNS, Kind.FILE, "A third table, of covariates and such columns."
    )
    groups: Any = declare(
        None, Topic.USUAL, Kind.FILE, "Predictors and their groups, or a GMT file."
    )
    id: Any = declare(
        None, Topic.READING, Kind.LIST, "The key that pairs rows: subject,visit.", metavar="COLUMNS"
    )
    missing_codes: Any = declare(
        None, Topic.MISSING, Kind.LIST, "Values that mean missing: -999,ND, or none."
    )
    x_layout: Any = declare(
        (),
        Topic.READING,
        Kind.LAYOUT,
        "State how X_FILE is read: skip=LINES, header=yes|no, samples=rows|columns, id=COLUMN, "
        "ignore=COLUMNS, missing=LIST, comment, delimiter, decimal or encoding. Repeatable.",
    )
    y_layout: Any = declare((), Topic.READING, Kind.LAYOUT, "The same for Y_FILE. Repeatable.")
    samples_layout: Any = declare(
        (), Topic.READING, Kind.LAYOUT, "The same for --samples. Repeatable."
    )


@dataclass(frozen=True)
class FitOptions(Declared):
    """The model, and how far it is to be examined."""

    model: str = declare(
        "pcsrrr", Topic.MODEL, Kind.WORD, "pcsrrr, srrr, errr, mlasso or melastic."
    )
    folds: int = declare(5, Topic.TUNING, Kind.COUNT, "Of the cross-validation.", least=2)
    seed: int = declare(1, Topic.TUNING, Kind.COUNT, "For folds, half-samples and chains.", least=0)
    assess: int | None = declare(
        None,
        Topic.USUAL,
        Kind.COUNT,
        "Test the whole procedure by nested CV.",
        metavar="FOLDS",
        least=2,
    )
    sets: bool = declare(
        False, Topic.USUAL, Kind.FLAG, "Say which predictors matter, as credible sets."
    )
    stability: int | None = declare(
        None,
        Topic.STABILITY,
        Kind.COUNT,
        "Count selections over half-samples.",
        metavar="SUBSAMPLES",
        least=2,
    )
    stability_cap: int | None = declare(
        None,
        Topic.STABILITY,
        Kind.COUNT,
        "Selected in each. [default: 2.5 × a relaxed fit's size]",
        least=1,
    )
    jobs: int | None = declare(
        None, Topic.OTHER, Kind.COUNT, "Threads. [default: all cores]", aliases=("-j",)
    )
    params: Mapping[str, Any] = field(
        default_factory=dict
    )  # the estimator's, where they were given


READING_OPTIONS = Roles.options() | Sources.options()
PREDICTING_OPTIONS = {
    name: each for name, each in Sources.options().items() if name not in ("groups", "y_layout")
}
