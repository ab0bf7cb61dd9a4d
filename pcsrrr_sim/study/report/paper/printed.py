"""Our results beside the paper's printed figures, cell by cell."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import pandas as pd

from pcsrrr_sim.study.designs.paper import PaperDesign
from pcsrrr_sim.study.records import as_text, column_for
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.summary import Outcome, ScenarioText, summarise
from pcsrrr_sim.study.storage.folder import Results

FITTED = (
    "These settings were fitted to the paper's printed figures, so what was matched agrees by "
    "construction: TNR in Tables 1–4, and the ranking in Table 5. None of it shows what the "
    "authors did."
)
GROUPED_MISMATCH = (
    "This does not match the paper's printed Tables 3–4, which look like results of the design "
    "without groups. pcsrrr-sim compare shows both."
)

MEASURES_COMPARED = ("mse_b", "mse_y", "mse_y_train", "tpr", "tnr")
RIVALS = ("MLasso", "MElastic", "SRRR", "ERRR")
ROUNDING = 0.00005  # of a figure in Tables 1–4

UNGROUPED = "Tables 1–2"
GROUPED = "Tables 3–4, beside runs with groups"
CROSSED = "Tables 3–4, beside runs without groups"
REAL_DATA = "Table 5"
FITTED_TO = {
    table: f"Tables {pair}, with settings fitted to them"
    for table, pair in {1: "1–2", 2: "1–2", 3: "3–4", 4: "3–4"}.items()
} | {5: "Table 5, with settings fitted to it"}

_FACTORS = ("grouped", "p", "n", "tau")
_CHIN07 = {"samples": 106, "p": 339, "q": 7}


@dataclass(frozen=True)
class Pair:
    """One printed figure, and ours."""

    comparison: str
    table: int
    study: str
    scenario: ScenarioText
    method: str
    measure: str
    printed: float
    printed_se: float
    rounding: float
    ours: Estimate

    @property
    def is_fitted(self) -> bool:
        return self.comparison in FITTED_TO.values()

    @property
    def z(self) -> float:
        """The gap that rounding cannot explain, in standard errors of both sides together."""
        gap = self.ours.value - self.printed
        beyond, se = max(abs(gap) - self.rounding, 0), math.hypot(self.ours.se, self.printed_se)
        return beyond and math.copysign(beyond / se if se else math.inf, gap)

    @property
    def verdict(self) -> str:
        if self.ours.count <= 1:
            return "unknown"
        if abs(self.z) <= self.ours.critical:
            return "agrees"
        return "higher" if self.z > 0 else "lower"

    @property
    def gap(self) -> float:
        """Ours minus theirs: for an error, as a share of theirs."""
        gap = self.ours.value - self.printed
        if self.measure in ("tpr", "tnr"):
            return gap
        return gap / self.printed if self.printed else math.nan


def pair_with_printed(studies: Sequence[Results], replicates: int) -> list[Pair]:
    """Pair each cell whose scenario and method label the paper has too.

    ``replicates`` is how many lie behind a printed figure.
    """
    pairs: list[Pair] = []
    for results in studies:
        for outcome in summarise(results):
            if results.is_papers_design:
                pairs += _simulated(results, outcome, replicates)
            elif results.manifest["data_size"] == _CHIN07:
                pairs += _real(results, outcome, replicates)
    return [pair for pair in pairs if pair.ours.count]


@cache
def printed(name: str) -> pd.DataFrame:
    """Read a bundled file of the paper's printed figures."""
    with files(__package__).joinpath(f"published-{name}.csv").open() as file:
        return pd.read_csv(file, dtype=dict.fromkeys(_FACTORS, str))


def papers_table(results: Results) -> int | None:
    """Return the number of the printed table that has all of a study's scenarios and methods."""
    labels = {k for k, each in results.manifest["methods"].items() if each.get("model") != "mean"}
    if not labels <= {"Proposed", *RIVALS}:
        return None
    if not results.is_papers_design:
        return 5 if results.manifest["data_size"] == _CHIN07 else None
    cells = printed("tables-1-4")
    tables = dict(zip(cells[list(_FACTORS)].itertuples(index=False), cells["table"], strict=True))
    found = {
        tables.get(tuple(each[name] for name in _FACTORS)) if _has_papers_defaults(each) else None
        for each in results.scenarios
    }
    return found.pop() if len(found) == 1 else None


def _simulated(results: Results, outcome: Outcome, replicates: int) -> Iterator[Pair]:
    scenario, cells = outcome.scenario, printed("tables-1-4")
    study, fitted_to = results.name, results.manifest["config"]["report"].get("fitted_to_tables")
    if not _has_papers_defaults(scenario):
        return
    for factor in ("p", "n", "tau"):
        cells = cells[cells[factor] == scenario[factor]]
    comparisons = {
        ("false", "false"): UNGROUPED,
        ("true", "true"): GROUPED,
        ("true", "false"): CROSSED,
    }
    for _, cell in cells[cells["method"].isin(outcome.methods)].iterrows():
        comparison = comparisons.get((cell["grouped"], scenario["grouped"]))
        if fitted_to:
            comparison = FITTED_TO[cell["table"]] if cell["table"] in fitted_to else None
        if comparison:
            for measure in MEASURES_COMPARED:
                ours = outcome.estimate(measure, cell["method"])
                where = (comparison, cell["table"], study, scenario, cell["method"], measure)
                # The paper prints no spread, so theirs is taken to be ours.
                se = ours.sd / math.sqrt(replicates)
                yield Pair(*where, cell[measure.removesuffix("_train")], se, ROUNDING, ours)


def _real(results: Results, outcome: Outcome, replicates: int) -> Iterator[Pair]:
    comparison = FITTED_TO[5] if results.is_fitted_to_paper else REAL_DATA
    for _, cell in printed("table-5").iterrows():
        if cell["method"] in outcome.methods and outcome.scenario == {"n_train": "80"}:
            where = (comparison, 5, results.name, outcome.scenario, cell["method"], "mspe")
            se = cell["se"] / math.sqrt(replicates)  # the printed "SE" is the size of an SD
            yield Pair(*where, cell["mean"], se, 0.0005, outcome.estimate("mspe", cell["method"]))


def _has_papers_defaults(scenario: ScenarioText) -> bool:
    papers = {column_for(k): as_text(v.default) for k, v in PaperDesign.model_fields.items()}
    papers |= {key: scenario[key] for key in _FACTORS}
    return scenario.items() <= (papers | {"n_test": scenario["n"]}).items()
