"""The forms in which users give ``groups`` and ``unpenalized``, turned into the solver's."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.common.arrays import Ints
from pcsrrr_sim.common.messages import some_of
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver.penalty import Groups

LEAST_FACTOR = 1e-30  # above zero, so that λ_max stays within floating point

FeatureNames = Sequence[Any] | None  # of X's columns, if it has any


def read_groups(given: Any, p: int, names: FeatureNames, kept: Ints) -> Groups:
    """Accept a label for each column, or each group's columns by position or name.

    The groups that are returned hold the columns in ``kept`` alone, numbered afresh.
    """
    if given is None:
        return Groups.single(len(kept))
    position = {column: j for j, column in enumerate(kept.tolist())}
    members = members_of(given, p, names).values()
    return Groups.from_members(
        ([position[c] for c in m if c in position] for m in members), len(kept)
    )


def read_unpenalized(given: Any, p: int, names: FeatureNames) -> Ints:
    """Accept columns by position or name, or a flag for each column."""
    if given is None:
        return np.empty(0, np.int64)
    if isinstance(given, pd.Series) and pd.api.types.is_bool_dtype(given):
        given = _by_column(given, p, names, "unpenalized")
    entries = list(given) if _is_collection(given) else [given]
    if len(entries) == p and all(isinstance(entry, bool | np.bool_) for entry in entries):
        entries = np.flatnonzero(entries).tolist()
    position = {name: j for j, name in enumerate(() if names is None else names)}
    found = [_position(entry, p, position) for entry in entries]
    if None in found:
        cause = f"names {entries[found.index(None)]!r}, but X has no such column"
        raise SettingError("unpenalized", cause)
    if len(set(found)) == p:
        raise SettingError("unpenalized", "names every column of X, which leaves none to select")
    return np.unique(np.array(found, np.int64))


def members_of(given: Any, p: int, names: FeatureNames = None) -> dict[Any, list[int]]:
    """Return the positions of each group's columns."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SettingError("groups", f"must be a label for each column, not {given!r}")
    if isinstance(given, pd.Series):
        given = _by_column(given, p, names, "groups")
    entries = dict(given if isinstance(given, Mapping) else enumerate(given))
    if isinstance(given, Mapping) or (entries and all(map(_is_collection, entries.values()))):
        position = {name: j for j, name in enumerate(() if names is None else names)}
        return {key: _positions(key, group, p, position) for key, group in entries.items()}
    if len(entries) != p:
        raise SettingError("groups", f"has {len(entries)} labels, but X has {p} columns")
    members: dict[Any, list[int]] = {}
    for column, label in entries.items():
        if _is_collection(label):
            raise SettingError("groups", "mixes labels with lists of columns")
        if not pd.isna(label):
            members.setdefault(label, []).append(column)
    return members


def read_penalty_factors(
    given: Any, p: int, names: FeatureNames, kept: Ints
) -> tuple[float, ...] | None:
    """Return the factors of the ``kept`` columns, from one for each of X's p columns."""
    if given is None:
        return None
    if isinstance(given, pd.Series):
        given = _by_column(given, p, names, "penalty_factor")
    try:
        factors = np.array(given, float)
    except (TypeError, ValueError):
        raise SettingError("penalty_factor", "must be a number for each column of X") from None
    if factors.shape != (p,):
        cause = f"has the shape {factors.shape}, but X has {p} columns"
        raise SettingError("penalty_factor", cause)
    wrong = np.flatnonzero(~((factors == 0) | (factors >= LEAST_FACTOR)))
    if len(wrong):
        found = f"is {factors[wrong[0]]:g} for column {wrong[0] + 1}"
        raise SettingError("penalty_factor", f"must be 0, or {LEAST_FACTOR:g} to inf, but {found}")
    return tuple(factors[kept].tolist())


def _positions(key: object, group: Any, p: int, position: Mapping[str, int]) -> list[int]:
    if not _is_collection(group):
        raise SettingError("groups", f"must map {key!r} to a list of columns, not to {group!r}")
    found = []
    for column in group:
        at = _position(column, p, position)
        if at is None:
            raise SettingError("groups", f"puts {column!r} in {key!r}, but X has no such column")
        found.append(at)
    return found


def _position(column: object, p: int, position: Mapping[Any, int]) -> int | None:
    """Return a column's position. A whole number is one, or else it may be a column's name."""
    if isinstance(column, bool) or not isinstance(column, Hashable):
        return None
    if isinstance(column, Integral) and 0 <= int(column) < p:
        if position.get(column, column) != column:
            message = f"{column} is taken as a position, though another column of X has that name."
            warnings.warn(message, stacklevel=2)
        return int(column)
    return position.get(column)


def _by_column(series: pd.Series, p: int, names: FeatureNames, parameter: str) -> Any:
    """Put a Series in the order of X's columns, by its index. Warn if that cannot be done."""
    if len(series) and all(map(_is_collection, series)):
        return series.to_dict()
    index = list(series.index)
    if names is not None and len(index) == len(set(index)) == p and set(index) == set(names):
        return series.loc[list(names)]
    numbered = all(isinstance(key, Integral) for key in index)
    if numbered and sorted(index) == list(range(p)):
        return series.sort_index()
    has_text_names = names is not None and all(isinstance(name, str) for name in names)
    if names is None or (numbered and has_text_names and index == sorted(index)):
        if len(index) == p:
            warnings.warn(
                f"{parameter} has an index, but X has no column names that match it, so it is "
                "taken in its own order. In a pipeline, set_output(transform='pandas') keeps the "
                "names. If the order is right, pass its values alone.",
                stacklevel=2,
            )
        return series
    faults = {
        "which X does not have": sorted(set(index) - set(names), key=index.index),
        "more than once": list(series.index[series.index.duplicated()].unique()),
    }
    causes = [f"names {some_of(keys)} {fault}" for fault, keys in faults.items() if keys]
    missing = sorted(set(names) - set(index), key=list(names).index)
    if missing:
        causes.append(f"lacks X's {some_of(missing)}")
    if causes:
        raise SettingError(parameter, f"has an index that {', and '.join(causes)}")
    return series.loc[list(names)]


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
