"""The forms in which users give ``groups``, turned into the solver's."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import pandas as pd

from pcsrrr_sim.models.settings import SettingError
from pcsrrr_sim.solver.groups import Groups


def read_groups(given: Any, p: int, names: Sequence[str] | None = None) -> Groups:
    """Accept a label for each column, or each group's columns by position or name."""
    if given is None:
        return Groups.single(p)
    return Groups.from_members(members_of(given, p, names).values(), p)


def members_of(given: Any, p: int, names: Sequence[str] | None = None) -> dict[Any, list[int]]:
    """Return the positions of each group's columns."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SettingError("groups", f"must be a label for each column, not {given!r}")
    if isinstance(given, pd.Series) and names is not None and set(given.index) == set(names):
        given = given[list(names)]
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


def _positions(key: object, group: Any, p: int, position: Mapping[str, int]) -> list[int]:
    if not _is_collection(group):
        raise SettingError("groups", f"must map {key!r} to a list of columns, not to {group!r}")
    found = []
    for column in group:
        if isinstance(column, str) and column in position:
            found.append(position[column])
        elif isinstance(column, Integral) and not isinstance(column, bool) and 0 <= int(column) < p:
            found.append(int(column))
        else:
            raise SettingError("groups", f"puts {column!r} in {key!r}, but X has no such column")
    return found


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
