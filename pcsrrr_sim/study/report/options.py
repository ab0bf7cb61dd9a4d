"""What a user can ask of a report, checked against the studies, and the part that it selects."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.study.records import as_text, column_for, is_level
from pcsrrr_sim.study.report.estimates import Summary
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.terms import option

FIGURE_KINDS = ("error", "means", "spread", "paired", "ratio", "nested-loop", "selection", "tuning")

_LISTS = {
    "metric": "measures",
    "method": "methods",
    "scenario": "scenarios",
    "rows": "rows",
    "figure": "figures",
}
_LARGEST = 1e100  # of a scale or a target, so that its square is still a number


@dataclass(frozen=True)
class Options:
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
    figure_width: float = 3.5  # inches
    mcse: float | None = None
    summary: Summary = "mean"
    relative_to: str | None = None
    figures: Sequence[str] = ()  # the kinds to draw

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Take them by the names that ``report`` has for them. A width is in centimetres."""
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
        if "figure_width" in values:
            values["figure_width"] /= 2.54
        return cls(**values)


def checked(options: Options, studies: Sequence[Results]) -> Options:
    """Return them with a design's ``rank`` spelt as its column is, true_rank."""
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


def _check(options: Options, studies: Sequence[Results], factors: list[str]) -> None:
    metrics = [name for each in studies for name in each.metrics]
    labels = [label for each in studies for label in each.methods]
    levels = [f"{k}={v}" for each in studies for s in each.scenarios for k, v in s.items()]
    everything = [*factors, *labels, *metrics, *levels]
    for key, given, known, noun in (
        ("metric", options.measures, metrics, "metric"),
        ("reference", [options.reference], labels, "method"),
        ("relative_to", [options.relative_to], labels, "method"),
        ("figure", options.figures, FIGURE_KINDS, "kind of figure"),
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
    _check_scenarios(options, studies, factors)


def _check_scenarios(options: Options, studies: Sequence[Results], factors: list[str]) -> None:
    for text in options.scenarios:
        for factor, values in _conditions(text).items():
            if factor not in factors:
                raise InputError(
                    f"{option('scenario', text)}: expected KEY=VALUE. {suggest(factor, factors)}"
                )
            found = [
                v[factor] for s in studies for v in s.manifest["scenarios"].values() if factor in v
            ]
            absent = [v for v in values if not any(is_level(each, v) for each in found)]
            if absent:
                value = absent[0]
                seen = some_of(dict.fromkeys(map(as_text, found)), 20)
                raise InputError(
                    f"{option('scenario', text)}: {factor} is never {value!r}, only {seen}."
                )


def _conditions(text: str) -> dict[str, list[str]]:
    """Read n=100,500,tau=0.1: a key may have several values."""
    wanted: dict[str, list[str]] = {}
    for condition in re.split(r"\s*,\s*(?=\w+=)", text.strip()):
        factor, _, values = condition.partition("=")
        listed = [values] if values[:1] in "[{" else values.split(",")
        wanted.setdefault(column_for(factor), []).extend(each.strip() for each in listed)
    return wanted


def selected(results: Results, options: Options) -> Results | None:
    """Return the methods and scenarios that the options ask for, or None if there are none."""
    manifest, frame = results.manifest, results.frame
    methods = [label for label in options.methods or results.methods if label in results.methods]
    scenarios = {
        key: values
        for key, values in manifest["scenarios"].items()
        if not options.scenarios
        or any(
            all(k in values and any(is_level(values[k], v) for v in some) for k, some in wanted)
            for wanted in (_conditions(text).items() for text in options.scenarios)
        )
    }
    if not methods or not scenarios:
        return None
    rows = frame["method"].isin(methods)
    if results.factors and options.scenarios:
        kept = [tuple(map(as_text, values.values())) for values in scenarios.values()]
        rows &= pd.MultiIndex.from_frame(frame[results.factors]).isin(kept)
    part = {"scenarios": scenarios, "methods": {k: manifest["methods"][k] for k in methods}}
    return Results(results.folder, manifest | part | {"all_methods": results.methods}, frame[rows])
