"""What a user can ask of a report, checked against the studies, and the part that it selects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.study.records import as_text, column_for, scenario_filter
from pcsrrr_sim.study.report.estimates import Summary
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.terms import check_range, option

_LISTS = {
    "metric": "measures",
    "method": "methods",
    "scenario": "scenarios",
    "rows": "rows",
    "figure": "figures",
}
_RANGES = {"digits": (0, 12), "figure_width": (6, 40)}
_LARGEST = 1e100  # of a scale or a target, so that its square is still a number


@dataclass(frozen=True)
class ReportOptions:
    """What is left empty is each study's own, or automatic."""

    se: bool = False
    digits: int | None = None
    mse_b_scale: float | None = None
    measures: Sequence[str] = ()
    reference: str | None = None
    methods: Sequence[str] = ()
    scenarios: Sequence[str] = ()  # such as n=100,tau=0.1; a scenario must fit one of them
    rows: Sequence[str] = ()
    columns: str | None = None  # a factor, or "none"
    against: str | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    tex: Mapping[str, str] = field(default_factory=dict)
    figure_width: float = 8.9 / 2.54  # inches: a journal's column
    mcse: float | None = None
    summary: Summary = "mean"
    relative_to: str | None = None
    figures: Sequence[str] = ()  # the kinds to draw

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "ReportOptions":
        """Read options by the names that ``report`` has for them. A width is in centimetres."""
        own = {each.name for each in fields(cls)} - set(_LISTS.values()) - {"names"}
        values: dict[str, Any] = {}
        for name, value in given.items():
            if name in _LISTS:
                values[_LISTS[name]] = [value] if isinstance(value, str) else list(value or ())
            elif name in own or name == "name":
                values["names" if name == "name" else name] = value
            else:
                hint = suggest(name, [*sorted(own), *_LISTS, "name"])
                raise InputError(f"There is no option {name!r}. {hint}")
        for name in ("mse_b_scale", "mcse"):
            if values.get(name) is not None and not 1 / _LARGEST < values[name] < _LARGEST:
                raise InputError(f"{option(name, values[name])}: must be a positive number.")
        for name, (least, most) in _RANGES.items():
            check_range(name, values.get(name), least, most)
        width = values.pop("figure_width", None)
        if width is not None:
            values["figure_width"] = width / 2.54
        return cls(**values)


def checked(options: ReportOptions, studies: Sequence[Results]) -> ReportOptions:
    """Check options against the studies, and spell a design's ``rank`` as true_rank."""
    factors = list(dict.fromkeys(name for each in studies for name in each.factors))

    def column(name: str) -> str:
        return column_for(name) if column_for(name) in factors else name

    options = replace(
        options,
        rows=[column(name) for name in options.rows],
        columns=options.columns and column(options.columns),
        against=options.against and column(options.against),
    )
    _check(options, studies, factors)
    return options


def _check(options: ReportOptions, studies: Sequence[Results], factors: list[str]) -> None:
    metrics = [name for each in studies for name in each.metrics]
    labels = [label for each in studies for label in each.methods]
    levels = [f"{k}={v}" for each in studies for s in each.scenarios for k, v in s.items()]
    everything = [*factors, *labels, *metrics, *levels]
    for key, given, known, noun in (
        ("metric", options.measures, metrics, "metric"),
        ("reference", [options.reference], labels, "method"),
        ("relative_to", [options.relative_to], labels, "method"),
        ("summary", [options.summary], ["mean", "median"], "summary"),
        ("method", options.methods, labels, "method"),
        ("rows", options.rows, factors, "factor"),
        ("columns", [options.columns], [*factors, "none"], "factor"),
        ("against", [options.against], factors, "factor"),
        ("name", options.names, everything, "factor, method or metric"),
        ("tex", options.tex, everything, "factor, method or metric"),
    ):
        unknown = [name for name in given if name and name not in known]
        if unknown:
            name = unknown[0]
            hint = suggest(name, known)
            raise InputError(f"{option(key, name)}: no study has this {noun}. {hint}")
    if options.columns in options.rows:
        raise InputError(f"{option('columns', options.columns)}: is in {option('rows')} too.")
    for key, label in (
        ("reference", options.reference),
        ("relative_to", options.relative_to),
    ):
        if options.methods and label and label not in options.methods:
            raise InputError(f"{option(key, label)}: is left out by {option('method')}.")


def selected(studies: Sequence[Results], options: ReportOptions) -> Iterator[Results]:
    """Yield the methods and scenarios that the options ask for, of each study that has any."""
    known = [values for each in studies for values in each.manifest["scenarios"].values()]
    filters = [scenario_filter(text, known) for text in options.scenarios or [""]]
    for results in studies:
        manifest, frame = results.manifest.copy(), results.frame
        labels = [label for label in options.methods or results.methods if label in results.methods]
        manifest["methods"] = {label: manifest["methods"][label] for label in labels}
        manifest["scenarios"] = {
            key: values
            for key, values in manifest["scenarios"].items()
            if any(is_wanted(values) for is_wanted in filters)
        }
        if not labels or not manifest["scenarios"]:
            continue
        rows = frame["method"].isin(labels)
        if results.factors and options.scenarios:
            kept = [
                tuple(map(as_text, values.values())) for values in manifest["scenarios"].values()
            ]
            rows &= pd.MultiIndex.from_frame(frame[results.factors]).isin(kept)
        yield Results(results.folder, manifest, frame[rows])
