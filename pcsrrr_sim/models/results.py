"""What a tuned estimator tells of its search, during it and afterwards."""

import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.models.parameters import PARAMETERS, TUNABLE, WEIGHT, Settings, edge_of, is_shown
from pcsrrr_sim.notes import note
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.tuning.curves import Choice, Curve
from pcsrrr_sim.solver.tuning.search import Watcher
from pcsrrr_sim.terms import options
from pcsrrr_sim.writing import say

SECONDS_BETWEEN_LINES = 2
LONG = 60  # seconds, after which a search says how it could be shortened


def values_of(curve: Curve, settings: Settings) -> dict[str, Any]:
    """Return a curve's value for each name in ``TUNABLE``; None for a refit that is not made."""
    values = {
        name: getattr(curve.refit, name.removeprefix("relax_"), None)
        if name.startswith("relax_")
        else getattr(curve.model, name)
        for name in TUNABLE
    }
    return values | {"rank": min(curve.model.rank, settings.grids["rank"][-1])}


def tabulate(curves: list[Curve], settings: Settings) -> dict[str, Any]:
    """Return a column for each quantity, with a row for each point that was evaluated."""
    values, lengths = [values_of(c, settings) for c in curves], [len(c.lams) for c in curves]
    return {
        **{
            name: np.repeat([each[name] for each in values], lengths)
            for name, value in values[0].items()
            if value is not None and is_shown(name, settings.grids[name])
        },
        "lam": np.concatenate([curve.lams for curve in curves]),
        "cv_error": np.concatenate([curve.mean for curve in curves]),
        "cv_se": np.concatenate([curve.standard_error for curve in curves]),
        "converged": np.concatenate([curve.converged.all(axis=1) for curve in curves]),
    }


def edges(choice: Choice, lams: Floats, settings: Settings, full_rank: int) -> tuple[str, ...]:
    """Name the grids whose end was chosen, unless nothing lies beyond that end."""
    curve, position = choice
    found = [edge_of("lam", curve.lams[position], lams.tolist(), WEIGHT.ends)]
    for name, value in values_of(curve, settings).items():
        ends = (1, full_rank) if name == "rank" else PARAMETERS[name].domain.ends
        if value is not None:
            found.append(edge_of(name, value, settings.grids[name], ends))
    return tuple(filter(None, found))


@contextmanager
def watching(axes: Mapping[str, Sequence[Any]], verbose: bool) -> Iterator[Watcher | None]:
    """Report each model that is tried: on one line of a terminal, or else every few seconds."""
    tried: list[float] = []
    is_live, last_line, long_from = sys.stderr.isatty(), -np.inf, time.monotonic() + LONG

    def report(model: Model, error: float) -> None:
        nonlocal last_line, long_from
        tried.append(error)
        now = time.monotonic()
        if now > long_from:
            _tell_of_long_search(axes)
            long_from = np.inf
        where = "".join(f", {n} {getattr(model, n):g}" for n, grid in axes.items() if len(grid) > 1)
        line = f"Model {len(tried)}{where}: CV error {error:.4g}, best {min(tried):.4g}"
        if is_live:
            say(f"\r\x1b[K{line[:79]}", sys.stderr)
        elif now > last_line + SECONDS_BETWEEN_LINES:
            say(f"{line}\n", sys.stderr)
            last_line = now

    try:
        yield report if verbose else None
    finally:
        if is_live and tried:
            say("\r\x1b[K", sys.stderr)


def _tell_of_long_search(axes: Mapping[str, Sequence[Any]]) -> None:
    tuned = {name: values for name, values in axes.items() if len(values) > 1}
    if tuned:
        fixed = {name: min(2, max(v)) if name == "rank" else v[0] for name, v in tuned.items()}
        note(
            "Tuning has taken over a minute so far. Each setting that you fix shortens it, as in "
            f"{options(fixed)}."
        )
