"""The committed results, as data frames."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pcsrrr_sim.study.report.paper.agreement import tidy_pairs
from pcsrrr_sim.study.report.paper.printed import pair_with_printed
from pcsrrr_sim.study.report.summary import Outcome, summarise
from pcsrrr_sim.study.storage.folder import Results, read_results

ROOT = Path(__file__).parents[2]
FULL = ROOT / "results" / "full-study"
TABLES = ("table1", "table2", "table3", "table4")
CONTEST = ("chin07", "yeast", "mice", "meats", "liver", "wheat")


@cache
def study(name: str) -> Results:
    return read_results(FULL / name)


def outcomes(name: str) -> list[Outcome]:
    return summarise(study(name))


def fits(*names: str) -> pd.DataFrame:
    """Return a row for each fit of some studies. Their scenarios' values are text."""
    return pd.concat([study(name).frame for name in names], ignore_index=True)


def means(metric: str, *names: str) -> pd.DataFrame:
    """Return a row for each scenario, and a column for each method."""
    factors = study(names[0]).factors
    return fits(*names).pivot_table(metric, factors, "method")


def ratios(*names: str, to: str = "Proposed", metric: str = "mse_y") -> pd.DataFrame:
    """Return each method's mean test error over that of one of them."""
    errors = means(metric, *names)
    return errors.div(errors[to], axis=0)


@cache
def printed(*names: str) -> pd.DataFrame:
    """Return a row for each printed figure that a cell of these studies is set beside."""
    pairs = pair_with_printed([study(name) for name in names], 100)
    return tidy_pairs(pairs).assign(gap=[pair.gap for pair in pairs])


@cache
def benchmark(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "benchmarks" / "results" / f"{name}.csv")


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def span(values: pd.Series, form: str) -> str:
    """Write the lowest and the highest, as in "1.5 to 2.6"."""
    return f"{values.min():{form}} to {values.max():{form}}".replace("-", "−")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], names: int = 1) -> str:
    """Write Markdown, in which the first so many columns are text and the rest are figures."""
    rule = ["---"] * names + ["--:"] * (len(headings) - names)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (headings, rule, *rows))
