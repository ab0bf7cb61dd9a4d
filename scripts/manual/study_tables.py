"""The manual's tables that gather figures from several studies."""

import re
from collections.abc import Callable, Iterator

import pandas as pd

from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.render.formats import Form
from pcsrrr_sim.study.report.documents import tables_of
from pcsrrr_sim.study.report.paper.agreement import CLOSE
from pcsrrr_sim.study.report.paper.printed import ROUNDING
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View
from scripts.manual.sources import (
    CONTEST,
    geometric_mean,
    means,
    outcomes,
    printed,
    ratios,
    span,
    study,
    table,
)

UNGROUPED, GROUPED = ("table1", "table2"), ("table3", "table4")
VERY_CLOSE = 0.10  # the relative gap within which an error matches the printed one
FIRST_BLOCK = 12  # lines of a table on a terminal, up to the end of n = 100


def start_of_table_1() -> str:
    text = tables_of([View(study("table1"), ReportOptions())], Form("terminal", 120))
    lines = re.sub(r"\x1b\[\dm", "", text).splitlines()[:FIRST_BLOCK]
    return "```text\n" + "".join(f"{line.rstrip()}\n" for line in lines) + "```\n"


def claims() -> str:
    rows = [*_claims_without_groups(), *_claims_with_groups(), *_other_claims()]
    return table(["The paper says", "We find", "Does it hold?"], rows, names=3)


def _claims_without_groups() -> Iterator[tuple[str, str, str]]:
    yield "No groups, p = 200: Proposed always has the lowest error", _wins("table1"), "Yes"
    errors = means("mse_y", "table1")
    growth = errors.xs("0.25", level="tau") / errors.xs("0.1", level="tau")
    rises = {name: f"{geometric_mean(growth[name]) - 1:.0%}" for name in growth}
    yield (
        "No groups, p = 200: more active predictors raise the errors of MLasso, MElastic and ERRR, "
        "while Proposed stays accurate",
        f"From τ = 0.1 to 0.25, Proposed's error rises by {rises['Proposed']}. MLasso's rises by "
        f"{rises['MLasso']}, MElastic's by {rises['MElastic']} and ERRR's by {rises['ERRR']}",
        "Partly: only MLasso's error rises faster than Proposed's, which stays the lowest",
    )
    small = _wins("table2", n=("100", "500"))
    yield "No groups, p = 400, n ≤ 500: Proposed has the lowest error", small, "Yes"
    srrr = ratios("table2").xs("1000", level="n")["SRRR"]
    found = f"SRRR's error is {span(srrr, '.1f')} times Proposed's"
    yield "No groups, p = 400, n = 1000: SRRR has the lowest error", found, "**No**"
    yield (
        "No groups: Proposed, MElastic and ERRR have a high TPR",
        _averages("tpr", UNGROUPED, "Proposed", "MElastic", "ERRR", "SRRR"),
        "Yes",
    )
    yield (
        "No groups: Proposed and SRRR have a high TNR, and MElastic and ERRR select too many",
        _averages("tnr", UNGROUPED, "SRRR", "MLasso", "Proposed", "MElastic", "ERRR"),
        "Partly: SRRR's TNR is high, but Proposed's is little above MElastic's and ERRR's",
    )


def _claims_with_groups() -> Iterator[tuple[str, str, str]]:
    srrr = ratios("table3")["SRRR"]
    found = f"{_wins('table3')}. SRRR's error is {span(srrr, '.2f')} times Proposed's"
    yield "Groups, p = 200: Proposed always has the lowest error", found, "**No:** SRRR is level"
    by_tau = srrr.groupby("tau").agg(geometric_mean)
    yield (
        "Groups, p = 200: Proposed's lead over SRRR grows with τ",
        "SRRR's error over Proposed's is "
        + ", ".join(f"{ratio:.2f} at τ = {tau}" for tau, ratio in by_tau.items()),
        "Yes, but the lead is slight",
    )
    yield (
        "Groups, p = 200: MElastic and ERRR select too many, and Proposed has a high TPR and TNR",
        _averages("tnr", ("table3",), "Proposed", "MElastic", "ERRR")
        + f". Proposed's TPR is {means('tpr', 'table3')['Proposed'].mean():.2f}",
        "Yes",
    )
    small = _wins("table4", n=("100", "500"))
    yield "Groups, p = 400, n ≤ 500: Proposed has the lowest error", small, "Mostly"
    found = f"SRRR's error is {span(ratios('table4').xs('1000', level='n')['SRRR'], '.2f')} times"
    yield (
        "Groups, p = 400, n = 1000: SRRR has the lowest error, by a little",
        f"{found} Proposed's",
        "Partly: SRRR is best only at τ = 0.1",
    )
    yield (
        "Groups, p = 400: the rivals often have a higher TNR",
        _averages("tnr", ("table4",), "SRRR", "Proposed", "MLasso", "ERRR", "MElastic"),
        "Partly: only SRRR's TNR is higher",
    )


def _other_claims() -> Iterator[tuple[str, str, str]]:
    srrr = ratios(*UNGROUPED)["SRRR"].groupby("n").agg(geometric_mean)
    yield (
        "Proposed's advantage is greatest with few samples",
        f"Without groups, SRRR's error is {srrr['100']:.2f} times Proposed's at n = 100, and "
        f"{srrr['1000']:.2f} times at n = 1000",
        "**No** without groups, and yes with them",
    )
    (outcome,) = outcomes("table5")
    own, rival = (outcome.estimate("mspe", name) for name in ("Proposed", "MElastic"))
    low, high = outcome.difference("mspe", "MElastic", "Proposed").interval
    yield (
        "On chin07, Proposed has the lowest error",
        f"Proposed's error is {own.value:.3f}. MElastic's is lower by {-high:.3f} to {-low:.3f}",
        "**No**",
    )
    spreads = f"{own.sd:.3f} for Proposed, and {rival.sd:.3f} for MElastic"
    found = f"The error's standard deviation over splits is {spreads}"
    yield "On chin07, Proposed's error varies less", found, "**No**"


def _wins(name: str, n: tuple[str, ...] = ("100", "500", "1000")) -> str:
    bests = [each.best("mse_y") for each in outcomes(name) if each.scenario["n"] in n]
    won = [each for each in bests if each.methods == ["Proposed"]]
    clearly = sum(each.is_clear for each in won)
    count = f"{len(won)} of {len(bests)} scenarios"
    return f"Proposed has the lowest error in {count}, and clearly so in {clearly}"


def _averages(metric: str, names: tuple[str, ...], *methods: str) -> str:
    found = means(metric, *names).mean()
    return f"The mean {metric.upper()} is " + ", ".join(f"{found[m]:.2f} for {m}" for m in methods)


def agreement() -> str:
    rows = []
    for tables, names, metric in (
        ([1, 2], UNGROUPED, "mse_y_train"),
        ([1, 2], UNGROUPED, "mse_y"),
        ([3, 4], UNGROUPED, "mse_y_train"),
        ([3, 4], GROUPED, "mse_y_train"),
    ):
        cells = printed(*names)
        cells = cells[cells["table"].isin(tables) & (cells["metric"] == metric)]
        design = "with groups" if names == GROUPED else "no groups"
        rows_used = "test" if metric == "mse_y" else "training"
        for is_proposed, some in cells.groupby(cells["method"] == "Proposed"):
            gaps, who = some["gap"], "Proposed" if is_proposed else "Four rivals"
            counts = (some["verdict"] == "agrees").sum(), (gaps.abs() <= CLOSE).sum()
            figures = [len(some), *counts, f"{gaps.abs().median():.1%}", span(gaps, "+.0%")]
            rows.append([f"Tables {tables[0]}–{tables[1]}", design, rows_used, who, *figures])
    headings = ["Printed", "Our run", "Our rows", "Methods", "Cells", "Agree", "Within 15%"]
    return table([*headings, "Median size of gap", "Range"], rows, names=4)


def matches(cells: pd.DataFrame, metric: str) -> pd.Series:
    """Say of each cell whether we are within 10% of its printed figure, and the rounding."""
    own = cells[cells["metric"] == metric]
    return (own["ours"] - own["printed"]).abs() <= VERY_CLOSE * own["printed"] + ROUNDING


def fitted_agreement() -> str:
    rows = []
    for label, name in (("Tables 1–2", "as-printed"), ("Tables 3–4", "as-printed-3-4")):
        cells = printed(name)
        for is_proposed, some in cells.groupby(cells["method"] == "Proposed"):
            mse_b, errors = (matches(some, metric) for metric in ("mse_b", "mse_y_train"))
            gaps = (some["ours"] - some["printed"]).abs().groupby(some["metric"]).mean()
            figures = [
                len(errors),
                mse_b.sum(),
                errors.sum(),
                *gaps[["tpr", "tnr"]].map("{:.4f}".format),
            ]
            rows.append([label, "Algorithm 1" if is_proposed else "Four rivals", *figures])
    headings = ["Printed", "Methods", "Cells", "MSE_B matches", "Error matches"]
    return table([*headings, "Mean gap in TPR", "Mean gap in TNR (fitted)"], rows, names=2)


def contest() -> dict[str, Outcome]:
    return {name: outcomes(f"contest-{name}")[0] for name in CONTEST}


def contest_errors() -> str:
    def cell(outcome: Outcome, method: str) -> str:
        ratio = outcome.ratio("mspe", method, "Proposed")
        text = f"{100 * (ratio.value - 1):+.1f}".replace("-", "−")
        return f"**{text}**" if ratio.differs_from(1) else text

    found, methods = contest().values(), study("contest-meats").methods[1:]
    return table(["", *CONTEST], [[m, *(cell(each, m) for each in found)] for m in methods])


def equal_footing() -> str:
    parts = {
        "No groups, n = 100": "grouped == 'false' and n == '100'",
        "No groups, n ≥ 500": "grouped == 'false' and n != '100'",
        "With groups": "grouped == 'true'",
    }
    return _mean_ratios("equal-footing", ["MLasso", "MElastic", "SRRR", "ERRR"], parts)


def flat_top() -> str:
    parts = {"No groups": "grouped == 'false'", "With groups": "grouped == 'true'"}
    return _mean_ratios("flat-top", ["Flat top", "PCR", "PLS", "Oracle"], parts)


def _mean_ratios(name: str, methods: list[str], parts: dict[str, str]) -> str:
    found = {k: ratios(name).query(query).agg(geometric_mean) for k, query in parts.items()}
    rows = [[k, *(f"{each[m]:.2f}" for m in methods)] for k, each in found.items()]
    return table(["Scenarios", *methods], rows)


def contest_ratios(method: str) -> pd.Series:
    return pd.Series({k: v.ratio("mspe", method, "Proposed").value for k, v in contest().items()})


TABLES: dict[str, Callable[[], str]] = {
    "start of Table 1": start_of_table_1,
    "claims": claims,
    "agreement": agreement,
    "fitted agreement": fitted_agreement,
    "equal footing": equal_footing,
    "flat top": flat_top,
    "contest errors": contest_errors,
}
