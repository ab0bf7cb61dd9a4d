"""One study as a report shows it: the part that was asked for, summarised once."""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property

import pandas as pd

from pcsrrr_sim.errors import InputError, listed
from pcsrrr_sim.options import ReportOptions
from pcsrrr_sim.study.report.arrangement import Arrangement
from pcsrrr_sim.study.report.estimates import replicates_for
from pcsrrr_sim.study.report.notation import Names, Precision
from pcsrrr_sim.study.report.options import checked, renamings, selected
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
