"""docs/tables.md: the paper's tables in its layout, with ours beside the printed figures."""

from collections.abc import Iterator

import pandas as pd

from pcsrrr_sim.study.report.paper.printed import RIVALS
from pcsrrr_sim.study.report.paper.printed import printed as bundled
from scripts.manual.sources import outcomes, printed, span, table

METHODS = ("Proposed", *RIVALS)
HEADINGS = {"mse_b": "MSE_B", "mse_y": "MSE_Y", "tpr": "TPR", "tnr": "TNR"}
TITLES = ("No groups, p = 200", "No groups, p = 400", "Ten groups, p = 200", "Ten groups, p = 400")

OPENING = """\
# Our tables, beside the paper's

These are means over 100 replicates, from `results/full-study`. `make manual` writes this page.
Each method has a row of ours, and below it the printed one in italics. The best of ours is bold.

Our MSE_Y is taken on test rows, as the paper's text says. The printed one
[behaves like an error on the training rows](reproduction.md#tables-14), so the sentences under each
table use our error on those. [The comparison](../results/full-study/comparison.md) has both, with
a standard error for every cell.
"""


def page() -> str:
    parts = [OPENING]
    for number, title in enumerate(TITLES, 1):
        cells = printed(f"table{number}").query("table == @number")
        parts += [f"## Table {number}\n\n{title}.\n", _simulated(cells), _verdict(number, cells)]
    return "\n".join([*parts, *_real_data()])


def _simulated(cells: pd.DataFrame) -> str:
    columns = [(tau, metric) for tau in cells["tau"].unique() for metric in HEADINGS]
    indexed, rows = cells.set_index(["n", "tau", "metric", "method"]).sort_index(), []
    for n in cells["n"].unique():
        for k, method in enumerate(METHODS):
            ours, theirs = ["" if k else n, method], ["", "*printed*"]
            for tau, metric in columns:
                found = indexed.loc[n, tau, metric]
                best = found["ours"].min() if metric.startswith("mse") else found["ours"].max()
                value = found["ours"][method]
                text = f"{value:.{5 if metric == 'mse_b' else 4}f}"
                ours.append(f"**{text}**" if value == best else text)
                theirs.append(f"*{found['printed'][method]:.4f}*")
            rows += [ours, theirs]
    return table(["n", "Method", *(f"τ={tau} {HEADINGS[m]}" for tau, m in columns)], rows, names=2)


def _verdict(number: int, cells: pd.DataFrame) -> str:
    rivals, proposed = _errors(cells)
    if cells["grouped"].iloc[0] == "true":
        crossed = printed(f"table{number - 2}").query("table == @number")
        times = span(cells.query("metric == 'mse_y_train'")["gap"] + 1, ".1f")
        return (
            f"**This table does not match as printed:** our errors are {times} times the printed "
            f"ones.\nThe printed table looks like our Table {number - 2}, which has no groups, and "
            f"whose rivals' errors are a median of {_errors(crossed)[0]['gap'].abs().median():.1%} "
            "from it.\n"
        )
    rates = cells.query("metric == 'tnr'")
    return (
        f"The rivals' errors match to a median of {rivals['gap'].abs().median():.1%}, and "
        f"{_agreeing(rivals)} agree within Monte Carlo error.\nProposed's errors are a median of "
        f"{proposed['gap'].abs().median():.0%} from the printed ones, with {_agreeing(proposed)} "
        f"agreeing, and TNR agrees in only {_agreeing(rates)} cells.\n"
    )


def _errors(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    errors = cells.query("metric == 'mse_y_train'")
    return errors.query("method != 'Proposed'"), errors.query("method == 'Proposed'")


def _agreeing(cells: pd.DataFrame) -> str:
    return f"{(cells['verdict'] == 'agrees').sum()} of {len(cells)}"


def _real_data() -> Iterator[str]:
    yield "## Table 5\n\nThe prediction error on the chin07 data, over 100 random splits.\n"
    (outcome,), theirs = outcomes("table5"), bundled("table-5").set_index("method")
    rows = []
    for method in METHODS:
        ours = outcome.estimate("mspe", method)
        figures = (ours.value, ours.sd, ours.se)
        given = (theirs["mean"][method], theirs["se"][method])
        rows.append([method, *(f"{x:.3f}" for x in figures), *(f"*{x:.3f}*" for x in given)])
    yield table(["Method", "Mean", "SD", "SE", "*Printed mean*", '*Printed "SE"*'], rows)
    cells = printed("table5").set_index("method")
    agreeing = " and ".join(cells.index[cells["verdict"] == "agrees"])
    place = int(cells["ours"].rank()["Proposed"])
    yield (
        f"{agreeing} agree with the printed means, and the other methods do better than printed.\n"
        f"So **the ranking does not match:** Proposed comes in place {place} of five, and "
        f"{cells['ours'].idxmin()} comes first.\n"
    )
