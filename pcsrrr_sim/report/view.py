"""One study as a report shows it: the part that was asked for, summarised once."""

from collections.abc import Sequence

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.report.arrangement import Layout
from pcsrrr_sim.report.naming import Names
from pcsrrr_sim.report.options import Options, checked, selected
from pcsrrr_sim.report.precision import Precision
from pcsrrr_sim.report.summary import summarise
from pcsrrr_sim.study.storage.folder import Results

FITTED = (
    "These settings were fitted to the paper's printed figures. TNR therefore agrees largely by "
    "construction, the other metrics are the evidence, and none of it shows what the authors did."
)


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
    options = checked(options, studies)
    views = [View(part, options) for each in studies if (part := selected(each, options))]
    if not (views := [view for view in views if view.measures]):
        raise InputError("No study has these scenarios, methods and metrics together.")
    return views
