"""The manual's tables from benchmarks/results."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from scripts.manual.sources import benchmark, table

LISTS = {"selected": "Selected", "stable": "Stable", "susieR": "susieR", "sets": "Credible sets"}


def rates(name: str, query: str, index: str | list[str]) -> pd.DataFrame:
    """Return a column for each statement."""
    rows = benchmark(name).query(query)
    return rows.pivot_table("rate", index, "statement", sort=False)


def percent(rate: float, digits: int = 1) -> str:
    return "–" if math.isnan(rate) else f"{100 * rate:.{digits}f}"


def _of_rates(found: pd.DataFrame, stub: list[str], columns: Mapping[str, str]) -> str:
    names = [list(each) if len(stub) > 1 else [each] for each in found.index]
    figures = found[list(columns)].map(percent).to_numpy().tolist()
    rows = [first + rest for first, rest in zip(names, figures, strict=True)]
    return table([*stub, *columns.values()], rows, len(stub))


def without_signal() -> str:
    columns = {
        "predicted, falsely": "Some response is called predicted",
        "stable: any": "Some predictor is stable",
        "sets: any": "There is a credible set",
        "covered": "90% intervals cover",
        "ridge is better": "Ridge is called better",
        "series": "Warned of a series",
        "outside the data": "`predict` warned of the range",
    }
    return _of_rates(rates("statements", "not signal", "condition"), ["Condition"], columns)


def with_signal() -> str:
    columns = {
        "predicted, rightly": "Called predicted",
        "predicted, falsely": "The noise is called predicted",
        "stable: found": "Stable: found",
        "stable: false": "Stable: false",
        "sets: found": "Sets: found",
        "sets: false": "Sets: false",
        "sets: wrong response": "Sets: wrong response named",
        "covered": "90% intervals cover",
    }
    return _of_rates(rates("statements", "signal", "condition"), ["Condition"], columns)


def intervals() -> str:
    compared = [f"{a} of {b}s" for b in ("mean", "median") for a in ("difference", "ratio")]
    columns = {f"{each}: covered": each.capitalize() for each in compared}
    columns["difference of means: marked"] = "Differences marked §"
    columns |= {f"clearly best of 2 equal, by {k}": f"Clearly best {k}" for k in ("mean", "median")}
    found = rates("intervals", "replicates > 0", ["condition", "replicates"])
    return _of_rates(found, ["Condition", "Replicates"], columns)


def selection() -> str:
    rows = []
    for name, row in rates("selection", "signal == 'planted'", "data").iterrows():
        cells = [f"{row[f'{k}: found']:.0%}, {percent(row[f'{k}: false'])}%" for k in LISTS]
        rows.append(
            [name, *(each.replace("–%", "–") for each in cells), f"{row['sets: size']:.2f}"]
        )
    return table(["Data", *LISTS.values(), "Mean size of a set"], rows)


def calibration() -> str:
    found = benchmark("selection").query("signal == 'planted' and data == 'all'")
    found, rows = found.set_index("statement"), []
    for name in found.index[found.index.str.endswith(": said")]:
        said, true = found.loc[name], found.loc[name.replace("said", "true")]
        bin_, share = name.removeprefix("PIP ").partition(":")[0], f"{true['rate']:.3f}"
        rows.append(
            [bin_, f"{said['out_of']:,.0f}", f"{said['rate']:.3f}", f"{share} ({true['se']:.3f})"]
        )
    return table(["Probability", "Predictors", "Its mean", "Share planted (standard error)"], rows)


def search() -> str:
    found = benchmark("search").sort_values(["excess", "data"])
    found["shown"] = found["excess"].map("{:.2%}".format)
    groups = found.groupby("shown", sort=False)
    rows = [[", ".join(sorted(some["data"])), some["searches"].sum(), k] for k, some in groups]
    return table(["Data", "Searches", "Largest excess in CV error"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "statements without signal": without_signal,
    "statements with signal": with_signal,
    "intervals": intervals,
    "selection": selection,
    "calibration": calibration,
    "search": search,
}
