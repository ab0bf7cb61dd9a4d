"""What the figures of a study share: their data's columns, their names and their captions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from pcsrrr_sim.report.summary import Estimate, Outcome
from pcsrrr_sim.report.view import View


def data_of(rows: Iterable[tuple[Outcome, dict[str, Any]]]) -> pd.DataFrame:
    """Put each row's scenario before it."""
    return pd.DataFrame(
        {f"design_{k}" if k in row else k: v for k, v in outcome.scenario.items()} | row
        for outcome, row in rows
    )


def with_interval(estimate: Estimate, name: str = "mean") -> dict[str, float]:
    low, high = estimate.interval
    return {name: estimate.mean, "se": estimate.se, "lower": low, "upper": high}


def file_name(view: View, kind: str, measure: str, number: int) -> str:
    words = [view.results.name, *[measure] * (measure != view.error), kind]
    return "-".join(filter(None, words)) + f"-{number}" * (number > 1)


def caption(view: View, text: str, levels: Sequence[tuple[str, str]] = ()) -> str:
    where = view.names().title(levels)
    return " ".join([f"{text}{f': {where}' * bool(where)}.", *view.notes])


def chunks(items: Sequence[Any], most: int) -> Iterator[Sequence[Any]]:
    """Cut into as few parts as hold ``most`` each, of nearly equal size."""
    size = -(-len(items) // -(-len(items) // max(most, 1)))
    return (items[start : start + size] for start in range(0, len(items), size))
