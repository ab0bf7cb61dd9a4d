"""The manual's tables from benchmarks/results."""

import math
from collections.abc import Callable

import pandas as pd

from scripts.manual.sources import benchmark, table

LISTS = {"selected": "Selected", "stable": "Stable", "susieR": "susieR", "sets": "Credible sets"}


def rates(name: str, query: str, index: str | list[str]) -> pd.DataFrame:
    """Return a column for each statement."""
    rows = benchmark(name).query(query)
    return rows.pivot_table("rate", index, "statement", sort=False)


def percent(rate: float, digits: int = 1) -> str:
    return "–" if math.isnan(rate) else f"{100 * rate:.{digits}f}"


def statements() -> str:
    noise, signal = (rates("statements", which, "condition") for which in ("not signal", "signal"))
    stable, in_a_set = (
        noise[f"{said}: any"] * (1 - noise[f"{option}: refused"])
        for said, option in (("stable", "stability"), ("sets", "sets"))
    )
    columns = {
        "Refused": noise["refused"],
        "Noise predicted": noise["predicted, falsely"],
        "Noise named": noise["named"],
        "Noise stable": stable,
        "Noise in a set": in_a_set,
        "Signal predicted": signal["predicted, rightly"],
        "Signal in sets": signal["sets: found"],
        "False sets": signal["sets: false"],
        "90% intervals cover": signal["covered"],
    }
    cells = pd.DataFrame(columns).reindex(noise.index).map(percent)
    return table(["Condition", *columns], cells.itertuples())


def intervals() -> str:
    compared = [f"{a} of {b}s" for b in ("mean", "median") for a in ("difference", "ratio")]
    few, many = (rates("intervals", f"replicates == {k}", "condition") for k in (20, 100))
    columns = [f"{each}: covered" for each in compared]
    cells = few[columns].map(percent) + ", " + many[columns].map(percent)
    return table(["Condition", *map(str.capitalize, compared)], cells.itertuples())


def selection() -> str:
    rows = []
    for name, row in rates("selection", "signal == 'planted'", "data").iterrows():
        cells = [f"{row[f'{k}: found']:.0%}, {percent(row[f'{k}: false'])}%" for k in LISTS]
        rows.append(
            [name, *(each.replace("–%", "–") for each in cells), f"{row['sets: size']:.2f}"]
        )
    return table(["Data", *LISTS.values(), "Mean size of a set"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "statements": statements,
    "intervals": intervals,
    "selection": selection,
}
