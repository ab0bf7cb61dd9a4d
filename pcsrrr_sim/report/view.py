"""One study as a report shows it: the part that was asked for, summarised once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pcsrrr_sim.errors import InputError, some_of, suggest
from pcsrrr_sim.report.arrangement import Layout
from pcsrrr_sim.report.naming import Names
from pcsrrr_sim.report.precision import Precision
from pcsrrr_sim.report.summary import summarise
from pcsrrr_sim.study.records import as_text, column_for, is_level
from pcsrrr_sim.study.storage.folder import Results

FITTED = (
    "These settings were fitted to the paper's printed figures. TNR therefore agrees largely by "
    "construction, the other metrics are the evidence, and none of it shows what the authors did."
)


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


class View:
    def __init__(self, results: Results, options: Options) -> None:
        self.results, self.options = results, options
        self.outcomes = summarise(results)
        self.settings = results.manifest["config"]["report"]
        self.error = "mspe" if results.is_real_data else "mse_y"
        papers = ["mspe"] if results.is_real_data else ["mse_b", "mse_y", "tpr", "tnr"]
        usual = self.settings["metrics"] or [*papers, *results.manifest.get("own_metrics", ())]
        self.measures = [name for name in options.measures or usual if name in results.metrics]
        self.layout = Layout.of(results.varying, options.rows, options.columns)

    @property
    def plotted(self) -> list[str]:
        """The metrics that figures show: those asked for, or else the error."""
        names = self.measures if self.options.measures else [self.error]
        methods = self.results.methods
        return [
            k for k in names if any(o.estimate(k, m).count for o in self.outcomes for m in methods)
        ]

    @property
    def notes(self) -> list[str]:
        """What must be said wherever the study is shown."""
        fitted = [FITTED] * bool(self.settings.get("fitted_to_tables"))
        return [*fitted, *filter(None, [self.settings.get("note")])]

    def names(self, mathematics: bool = False) -> Names:
        text = self.settings.get("names", {}) | dict(self.options.names)
        tex = {k: v for k, v in self.settings.get("tex", {}).items() if k not in self.options.names}
        return Names(
            self.results.metrics, text, tex | dict(self.options.tex) if mathematics else None
        )

    def precision(self, measure: str) -> Precision:
        scale = self.options.mse_b_scale if measure == "mse_b" else None
        most, methods = self.results.metrics[measure].most_digits, self.results.methods
        if self.options.digits is not None:
            return Precision(scale or 1.0, min(self.options.digits, most))
        return Precision.of(
            [o.estimate(measure, m) for o in self.outcomes for m in methods], scale, most
        )


def views_of(studies: Sequence[Results], options: Options) -> list[View]:
    """Check the options, and leave out the studies in which they select nothing."""
    factors = list(dict.fromkeys(name for each in studies for name in each.factors))
    rows, (columns, against) = (
        [_factor(name, factors) for name in names]
        for names in (options.rows, (options.columns, options.against))
    )
    options = replace(
        options, rows=[name for name in rows if name], columns=columns, against=against
    )
    _check(options, studies, factors)
    views = [View(part, options) for each in studies if (part := _selected(each, options))]
    if not (views := [view for view in views if view.measures]):
        raise InputError("No study has these scenarios, methods and metrics together.")
    return views


def _factor(name: str | None, factors: Sequence[str]) -> str | None:
    """A design's ``rank`` is the column true_rank."""
    return column_for(name) if name and column_for(name) in factors else name


def _check(options: Options, studies: Sequence[Results], factors: list[str]) -> None:
    metrics = [name for each in studies for name in each.metrics]
    labels = [label for each in studies for label in each.methods]
    levels = [f"{k}={v}" for each in studies for s in each.scenarios for k, v in s.items()]
    everything = [*factors, *labels, *metrics, *levels]
    for option, given, known, noun in (
        ("--metric", options.measures, metrics, "metric"),
        ("--reference", [options.reference], labels, "method"),
        ("--method", options.methods, labels, "method"),
        ("--rows", options.rows, factors, "factor"),
        ("--columns", [options.columns], [*factors, "none"], "factor"),
        ("--against", [options.against], factors, "factor"),
        ("--name", options.names, everything, "factor, method or metric"),
        ("--tex", options.tex, everything, "factor, method or metric"),
    ):
        for name in (name for name in given if name and name not in known):
            raise InputError(f"{option} {name}: no study has this {noun}. {suggest(name, known)}")
    if options.columns in options.rows:
        raise InputError(f"--columns {options.columns}: is in --rows too.")
    if options.methods and options.reference and options.reference not in options.methods:
        raise InputError(f"--reference {options.reference}: is left out by --method.")
    for text in options.scenarios:
        for factor, values in _conditions(text).items():
            if factor not in factors:
                raise InputError(
                    f"--scenario {text}: expected KEY=VALUE. {suggest(factor, factors)}"
                )
            found = [
                v[factor] for s in studies for v in s.manifest["scenarios"].values() if factor in v
            ]
            for value in (v for v in values if not any(is_level(each, v) for each in found)):
                seen = some_of(dict.fromkeys(map(as_text, found)), 20)
                raise InputError(f"--scenario {text}: {factor} is never {value!r}, only {seen}.")


def _conditions(text: str) -> dict[str, list[str]]:
    """Read n=100,500,tau=0.1: a key may have several values."""
    wanted: dict[str, list[str]] = {}
    for condition in re.split(r"\s*,\s*(?=\w+=)", text.strip()):
        factor, _, values = condition.partition("=")
        listed = [values] if values[:1] in "[{" else values.split(",")
        wanted.setdefault(column_for(factor), []).extend(each.strip() for each in listed)
    return wanted


def _selected(results: Results, options: Options) -> Results | None:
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
    return Results(results.folder, manifest | part, frame[rows])
