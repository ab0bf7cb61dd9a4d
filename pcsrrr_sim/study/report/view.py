"""One study as a report shows it: the part that was asked for, summarised once."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from pcsrrr_sim.common.messages import InputError, listed, option, suggest
from pcsrrr_sim.common.options import ReportOptions, entries_of
from pcsrrr_sim.study.records import as_text, column_for, scenario_filter
from pcsrrr_sim.study.report.estimates import replicates_for
from pcsrrr_sim.study.report.notation import Arrangement, Names, Precision
from pcsrrr_sim.study.report.paper.printed import FITTED, GROUPED_MISMATCH, RIVALS, papers_table
from pcsrrr_sim.study.report.summary import Outcome, summarise
from pcsrrr_sim.study.storage.folder import Results


class View:
    """A study's results, with the options of a report and a summary of each scenario."""

    def __init__(
        self, results: Results, options: ReportOptions, styles: Mapping[str, int] | None = None
    ) -> None:
        self.results, self.options = results, options
        self.styles = styles or styles_of([results])  # each method's look in figures
        self.figure_width = options.figure_width / 2.54  # inches
        self._text, self._tex = (renamings(each, [results]) for each in (options.name, options.tex))
        self._precisions: dict[str, Precision] = {}
        self.outcomes = summarise(results, options.summary)
        self.settings = results.manifest["config"]["report"]
        self.error = _error_of(results)
        papers = ["mspe"] if results.is_real_data else ["mse_b", "mse_y", "tpr", "tnr"]
        if self.error == "prediction_error":
            papers.insert(2, self.error)
        usual = self.settings["metrics"] or [
            *dict.fromkeys([*papers, *results.manifest["own_metrics"]])
        ]
        self.measures = [name for name in options.metric or usual if name in results.metrics]
        rows = options.rows or [k for k in _fixed_by_name(results) if k != options.columns]
        self.arrangement = Arrangement.of(results.varying, rows, options.columns)

    @property
    def plotted(self) -> list[str]:
        """The metrics that figures show: those asked for, or else the error."""
        names = self.measures if self.options.metric else [self.error]
        methods = self.results.methods
        return [
            k for k in names if any(o.estimate(k, m).count for o in self.outcomes for m in methods)
        ]

    @cached_property
    def notes(self) -> list[str]:
        """What must be said wherever the study is shown."""
        notes = [FITTED] if self.results.is_fitted_to_paper else []
        if papers_table(self.results) in (3, 4) and not self.results.is_fitted_to_paper:
            notes.append(GROUPED_MISMATCH)
        if self.settings.get("note"):
            notes.append(self.settings["note"])
        if changed := self.results.changed_files:
            notes.append(
                f"Out of date: {listed(changed)} has changed since this study ran. Run it again."
            )
        summaries = self.outcomes[0].summaries
        for name in self.measures:
            if summaries[name] != self.options.summary:
                notes.append(f"{self.names().metric(name)} is 0 or 1, so its mean is given.")
        return notes

    def names(self, mathematics: bool = False) -> Names:
        text = self.settings.get("names", {}) | self._text
        tex = {k: v for k, v in self.settings.get("tex", {}).items() if k not in self._text}
        return Names(self.results.metrics, text, tex | self._tex if mathematics else None)

    def precision(self, measure: str) -> Precision:
        """Return the scale and the digits of a metric."""
        if measure not in self._precisions:
            self._precisions[measure] = self._find_precision(measure)
        return self._precisions[measure]

    def _find_precision(self, measure: str) -> Precision:
        scale = self.options.mse_b_scale if measure == "mse_b" else None
        most, methods = self.results.metrics[measure].most_digits, self.results.methods
        if self.options.digits is not None:
            return Precision(scale or 1.0, min(self.options.digits, most))
        return Precision.of(
            [o.estimate(measure, m) for o in self.outcomes for m in methods], scale, most
        )

    def tidy(self) -> pd.DataFrame:
        """Return a row for each scenario, method and metric."""
        results, rows = self.results, []
        for outcome, method, measure in itertools.product(
            self.outcomes, results.methods, results.metrics
        ):
            if outcome.estimate(measure, method).count or measure in results.manifest["metrics"]:
                row = self._tidy_row(outcome, method, measure)
                taken = {"study", *row}
                factors = {
                    f"design_{k}" if k in taken else k: v for k, v in outcome.scenario.items()
                }
                rows.append({"study": results.name, **factors, **row})
        return pd.DataFrame(rows)

    def _tidy_row(self, outcome: Outcome, method: str, measure: str) -> dict[str, object]:
        options, estimate = self.options, outcome.estimate(measure, method)
        row: dict[str, object] = {"method": method, "metric": measure}
        row |= {options.summary: estimate.value, "se": estimate.se, "sd": estimate.sd}
        row["replicates"] = estimate.count
        row |= {status: outcome.statuses[method, status] for status in ("failed", "unconverged")}
        if options.mcse:
            row["replicates_needed"] = replicates_for(
                estimate, options.mcse / self.precision(measure).scale
            )
        if options.reference in self.results.methods:
            difference = outcome.difference(measure, method, options.reference)
            row["difference"] = difference.value
            row["lower"], row["upper"] = difference.interval
        if options.relative_to in self.results.methods:
            ratio = outcome.ratio(measure, method, options.relative_to)
            row["ratio"] = ratio.value
            row["ratio_lower"], row["ratio_upper"] = ratio.interval
        return row


def _error_of(results: Results) -> str:
    """Name the error that all methods have: the paper's, unless some method has no B̂."""
    if results.is_real_data:
        return "mspe"
    frame = results.frame
    is_linear = frame["mse_y"].notna() | (frame["status"] == "failed")
    return (
        "mse_y"
        if is_linear.all() or "prediction_error" not in results.metrics
        else "prediction_error"
    )


def _fixed_by_name(results: Results) -> list[str]:
    """Return the factors that follow from a scenario's name, so that names share one table."""
    if "name" not in results.varying:
        return []
    names = {each["name"] for each in results.scenarios}
    pairs = {k: {(each["name"], each[k]) for each in results.scenarios} for k in results.varying}
    return [k for k in results.varying if len(pairs[k]) == len(names)]


def styles_of(studies: Sequence[Results]) -> dict[str, int]:
    """Number each method's look, so that it is the same in every figure of a report.

    The paper's five always have the first. Any other takes the first that none beside it has.
    """
    styles = {label: k for k, label in enumerate(("Proposed", *RIVALS))}
    for label in (label for each in studies for label in each.methods if label not in styles):
        beside = [other for each in studies if label in each.methods for other in each.methods]
        taken = {styles.get(other) for other in (*beside, "Proposed", *RIVALS)}
        styles[label] = next(k for k in itertools.count() if k not in taken)
    return styles


def views_of(
    studies: Sequence[Results], options: ReportOptions, beside: Sequence[Results] = ()
) -> list[View]:
    """Check the options, and leave out the studies in which they select nothing.

    A method has the look that it has in the studies ``beside`` these, if there are any.
    """
    options, styles = checked(options, studies), styles_of(beside or studies)
    views = [View(part, options, styles) for part in selected(studies, options)]
    views = [view for view in views if view.measures]
    if not views:
        raise InputError("No study has these scenarios, methods and metrics together.")
    return views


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
    for key, label in (("reference", options.reference), ("relative_to", options.relative_to)):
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
