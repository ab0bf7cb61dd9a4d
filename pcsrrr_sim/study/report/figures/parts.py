"""What the figures of a study share: their data's columns, their names and their captions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pcsrrr_sim.render.figures.spec import FigureSpec
from pcsrrr_sim.render.figures.theme import Series
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.summary import Outcome
from pcsrrr_sim.study.report.view import View


def spec_of(
    view: View,
    kind: str,
    text: str,
    draw: Callable[[], Figure],
    data: pd.DataFrame,
    measure: str | None = None,
    page: int = 1,
) -> FigureSpec:
    """Return a figure named by its study and kind. Other metrics and later pages are marked."""
    words = [view.results.name, kind]
    if measure not in (None, view.error):
        words.insert(1, str(measure))
    if page > 1:
        words.append(str(page))
    stamp = (
        "Settings fitted to the paper's printed figures" if view.results.is_fitted_to_paper else ""
    )
    fixed = [k for k in view.results.varying if k in data and data[k].nunique() == 1]
    part = view.names().title((k, data[k].iloc[0]) for k in fixed) or view.results.title
    return FigureSpec("-".join(words), text, draw, data, kind, stamp, part)


def series_of(view: View) -> list[Series]:
    """Return the methods that are shown, each with its look."""
    names = view.names(True)
    return [Series(names.method(label), view.styles[label]) for label in view.results.methods]


def data_of(rows: Iterable[tuple[Outcome, dict[str, Any]]]) -> pd.DataFrame:
    """Put each row's scenario before it."""
    return pd.DataFrame(
        {f"design_{k}" if k in row else k: v for k, v in outcome.scenario.items()} | row
        for outcome, row in rows
    )


def estimates_of(view: View, outcomes: Iterable[Outcome], measures: Sequence[str]) -> pd.DataFrame:
    """Return the data of a figure of means or medians."""
    rows = []
    for outcome in outcomes:
        for method in view.results.methods:
            for measure in measures:
                figures = with_interval(outcome.estimate(measure, method), view.options.summary)
                rows.append((outcome, {"method": method, "metric": measure} | figures))
    return data_of(rows)


def with_interval(estimate: Estimate, name: str) -> dict[str, float]:
    """Return an estimate, its standard error and its interval, as columns of a figure's data."""
    low, high = estimate.interval
    return {name: estimate.value, "se": estimate.se, "lower": low, "upper": high}


def caption(view: View, text: str, levels: Sequence[tuple[str, str]] = ()) -> str:
    """Return a figure's caption, with the scenarios that it shows and the study's notes."""
    where = view.names().title(levels)
    return " ".join([f"{text}: {where}." if where else f"{text}.", *view.notes])


def chunks(items: Sequence[Any], most: int) -> Iterator[Sequence[Any]]:
    """Cut into as few parts as hold ``most`` each, of nearly equal size."""
    size = math.ceil(len(items) / math.ceil(len(items) / max(most, 1)))
    return (items[start : start + size] for start in range(0, len(items), size))
