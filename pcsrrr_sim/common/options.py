"""The options of ``fit`` and ``report``, each declared once, with its default and its help.

The commands, a config's ``data:`` and a paper's outputs are built from these fields. Those that go
to the estimator are declared in ``models/parameters.py``.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from numbers import Integral, Real
from typing import Any, Literal, Self

from pcsrrr_sim.common.messages import InputError, option, suggest

TINY = 1e-100  # the least scale or target, so that its square is still a number
FORMATS = ("markdown", "latex", "html", "csv", "number")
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
    CONTENT = "What is shown"
    TABLES = "Tables"
    FIGURES = "Figures"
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
    NAMES = "NAME,..."
    RENAMINGS = "KEY=TEXT"


@dataclass(frozen=True)
class Option:
    """One option: its default, its place in the help, and the values that it takes."""

    default: Any
    topic: Topic
    kind: Kind
    help: str
    metavar: str = ""  # in place of the kind's
    choices: tuple[str, ...] = ()  # of a word
    least: float | None = None  # of a count or a number
    most: float = LARGEST_COUNT
    aliases: tuple[str, ...] = ()
    in_studies: bool = True  # whether `data:` takes it

    def checked(self, name: str, value: Any) -> Any:
        """Return a value as its field holds it, or refuse it."""
        if self.choices and value not in self.choices:
            raise InputError(f"{option(name, value)}: unknown. {suggest(value, self.choices)}")
        if self.least is not None:
            kind, noun = (Integral, "whole number") if self.kind is Kind.COUNT else (Real, "number")
            is_number = isinstance(value, kind) and not isinstance(value, bool)
            if not is_number or not self.least <= value <= self.most:
                end = f" to {self.most:g}" if self.most < LARGEST_COUNT else ""
                raise InputError(
                    f"{option(name, value)}: must be a {noun} from {self.least:g}{end}."
                )
        if self.kind is Kind.FLAG and value not in (True, False):
            raise InputError(f"{option(name, value)}: must be true or false.")
        if self.kind in (Kind.COLUMNS, Kind.NAMES, Kind.RENAMINGS):
            if isinstance(value, Mapping):
                return [f"{key}={each}" for key, each in value.items()]
            is_list = isinstance(value, Iterable) and not isinstance(value, str)
            return list(map(str, value if is_list else [value]))
        return str(value) if self.kind in (Kind.COLUMN, Kind.WORD) else value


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
    params: Mapping[str, Any] = field(default_factory=dict)  # the estimator's that were given


@dataclass(frozen=True)
class ReportOptions(Declared):
    """What a user can ask of a report. What is left empty is each study's own, or automatic."""

    metric: Sequence[str] = declare((), Topic.CONTENT, Kind.NAMES, "Show these, as fdr.")
    method: Sequence[str] = declare((), Topic.CONTENT, Kind.NAMES, "Show these, in this order.")
    scenario: Sequence[str] = declare((), Topic.CONTENT, Kind.NAMES, "Show these, as n=100,500.")
    summary: Literal["mean", "median"] = declare(
        "mean", Topic.CONTENT, Kind.WORD, "Over the replicates.", choices=("mean", "median")
    )
    reference: str | None = declare(
        None, Topic.CONTENT, Kind.WORD, "Add paired differences from this method."
    )
    relative_to: str | None = declare(
        None, Topic.CONTENT, Kind.WORD, "Add each method's ratio to this one."
    )
    name: Sequence[str] = declare(
        (), Topic.CONTENT, Kind.RENAMINGS, "Rename a factor, method or metric."
    )
    tex: Sequence[str] = declare((), Topic.CONTENT, Kind.RENAMINGS, "The same, with mathematics.")
    figure: Sequence[str] = declare(
        (), Topic.FIGURES, Kind.NAMES, "Draw only these, as error or ratio."
    )
    against: str | None = declare(None, Topic.FIGURES, Kind.WORD, "Plot against this factor.")
    figure_width: float = declare(8.9, Topic.FIGURES, Kind.NUMBER, "In cm.", least=6, most=40)
    format: str | None = declare(
        None, Topic.TABLES, Kind.WORD, "[default: by FILE's ending, or markdown]", choices=FORMATS
    )
    se: bool = declare(False, Topic.TABLES, Kind.FLAG, "Add Monte Carlo standard errors.")
    digits: int | None = declare(None, Topic.TABLES, Kind.COUNT, "Decimals.", least=0, most=12)
    mse_b_scale: float | None = declare(
        None, Topic.TABLES, Kind.NUMBER, "Multiply MSE_B.", least=TINY, most=1 / TINY
    )
    mcse: float | None = declare(
        None, Topic.TABLES, Kind.NUMBER, "Say how many replicates this error takes.", least=TINY
    )
    rows: Sequence[str] = declare((), Topic.TABLES, Kind.NAMES, "Put these factors in rows.")
    columns: str | None = declare(
        None, Topic.TABLES, Kind.WORD, "Put this one, or none, in columns."
    )
    caption: str | None = declare(None, Topic.TABLES, Kind.WORD, "Plain text.", metavar="TEXT")
    label: str | None = declare(
        None, Topic.TABLES, Kind.WORD, "For LaTeX's \\ref.", metavar="LABEL"
    )
    document: bool = declare(False, Topic.TABLES, Kind.FLAG, "LaTeX as a whole document.")
    text_width: float | None = declare(
        None,
        Topic.TABLES,
        Kind.NUMBER,
        "Of LaTeX's text, in cm. [default: 12.1]",
        least=5,
        most=100,
    )
    float: bool = declare(True, Topic.TABLES, Kind.FLAG, "A LaTeX table, or its tabular alone.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for name in given.keys() - cls.options().keys():
            raise InputError(
                f"{option(name)}: there is no such option. {suggest(name, cls.options())}"
            )
        if not re.fullmatch(r"[\w:./+-]+", str(given.get("label")), re.ASCII):
            raise InputError(
                f"{option('label', given['label'])}: use letters, digits and :./+-_ alone."
            )
        return super().of(given)


READING_OPTIONS = Roles.options() | Sources.options()
PREDICTING_OPTIONS = {
    name: each for name, each in Sources.options().items() if name not in ("groups", "y_layout")
}


def entries_of(given: Sequence[str], names: Sequence[str]) -> list[str]:
    """Split an option's values at commas, unless the whole is one of these names."""
    parts = (part for each in given for part in ([each] if each in names else each.split(",")))
    return [part.strip() for part in parts if part.strip()]
