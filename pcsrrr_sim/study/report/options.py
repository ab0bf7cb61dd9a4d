"""The options of a report, checked against the studies, and the part that it selects."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.options import ReportOptions, entries_of
from pcsrrr_sim.study.records import as_text, column_for, scenario_filter
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.terms import option


def checked(options: ReportOptions, studies: Sequence[Results]) -> ReportOptions:
    """Check and split options, and spell a design's ``rank`` as true_rank."""
    factors = list(dict.fromkeys(name for each in studies for name in each.factors))
    labels = [label for each in studies for label in each.methods]

    def column(name: str) -> str:
        return column_for(name) if column_for(name) in factors else name

    options = replace(
        options,
        metric=entries_of(options.metric, ()),
        method=entries_of(options.method, labels),
        figure=entries_of(options.figure, ()),
        rows=list(map(column, entries_of(options.rows, ()))),
        columns=options.columns and column(options.columns),
        against=options.against and column(options.against),
    )
    _check(options, studies, factors)
    if options.format == "number" and options.method:  # its reference is needed, and not shown
        others = filter(None, [options.reference, options.relative_to])
        options = replace(options, method=list(dict.fromkeys([*options.method, *others])))
    return options


def renamings(given: Sequence[str], studies: Sequence[Results]) -> dict[str, str]:
    """Read KEY=TEXT. A key such as tau=0.1 has an equals sign of its own."""
    keys = [*(label for each in studies for label in each.methods), *_levels(studies)]
    found = {}
    for each in given:
        key = max(
            (k for k in keys if each.startswith(f"{k}=")), key=len, default=each.split("=")[0]
        )
        if not each[len(key) + 1 :]:
            raise InputError(f"{option('name', each)}: expected KEY=TEXT, such as tau=Sparsity.")
        found[key] = each[len(key) + 1 :]
    return found


def _levels(studies: Sequence[Results]) -> list[str]:
    return [f"{k}={v}" for each in studies for s in each.scenarios for k, v in s.items()]


def _check(options: ReportOptions, studies: Sequence[Results], factors: list[str]) -> None:
    metrics = [name for each in studies for name in each.metrics]
    labels = [label for each in studies for label in each.methods]
    everything = [*factors, *labels, *metrics, *_levels(studies)]
    for key, given, known, noun in (
        ("metric", options.metric, metrics, "metric"),
        ("reference", [options.reference], labels, "method"),
        ("relative_to", [options.relative_to], labels, "method"),
        ("method", options.method, labels, "method"),
        ("rows", options.rows, factors, "factor"),
        ("columns", [options.columns], [*factors, "none"], "factor"),
        ("against", [options.against], factors, "factor"),
        ("name", renamings(options.name, studies), everything, "factor, method or metric"),
        ("tex", renamings(options.tex, studies), everything, "factor, method or metric"),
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
        if options.method and label and label not in options.method and options.format != "number":
            raise InputError(f"{option(key, label)}: is left out by {option('method')}.")


def selected(studies: Sequence[Results], options: ReportOptions) -> Iterator[Results]:
    """Yield the methods and scenarios that the options ask for, of each study that has any."""
    known = [values for each in studies for values in each.manifest["scenarios"].values()]
    filters = [scenario_filter(text, known) for text in options.scenario or [""]]
    for results in studies:
        manifest, frame = results.manifest.copy(), results.frame
        labels = [label for label in options.method or results.methods if label in results.methods]
        manifest["methods"] = {label: manifest["methods"][label] for label in labels}
        manifest["scenarios"] = {
            key: values
            for key, values in manifest["scenarios"].items()
            if any(is_wanted(values) for is_wanted in filters)
        }
        if not labels or not manifest["scenarios"]:
            continue
        rows = frame["method"].isin(labels)
        if results.factors and options.scenario:
            kept = [
                tuple(map(as_text, values.values())) for values in manifest["scenarios"].values()
            ]
            rows &= pd.MultiIndex.from_frame(frame[results.factors]).isin(kept)
        yield Results(results.folder, manifest, frame[rows])
