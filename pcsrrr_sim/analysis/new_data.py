"""Find a saved model's columns in new data. Whatever else the table holds is never looked at."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.covariates import Covariate
from pcsrrr_sim.readers.ids import possible_ids
from pcsrrr_sim.readers.matching import turned
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import finder
from pcsrrr_sim.readers.numbers import is_whole
from pcsrrr_sim.readers.roles import ids_as_column

log = logging.getLogger(__name__)

_ADVICE = "Impute it, or remove the row."


def model_columns(
    table: Matrix, predictors: Sequence[str], named: bool, covariates: Sequence[Covariate]
) -> tuple[Floats, list[str] | None]:
    """Return the predictors and the covariates' columns, in the model's order, and the ids."""
    if table.columns is None and not named:
        return _by_position(table, len(predictors), covariates)
    table = _arranged(table, predictors, [each.name for each in covariates])
    names = table.names("x")
    found = _positions(table, names, predictors)
    parts, used = [table.take(found).numbers(_ADVICE)], set(found)
    for covariate in covariates:
        if (column := ids_as_column(table, covariate.name)) is None:
            used.update(at := _positions(table, names, [covariate.name], "covariate"))
            column = table.take(at)
        parts.append(covariate.encode(column, _ADVICE))
    if unused := [name for j, name in enumerate(names) if j not in used]:
        log.info(f"{table.source}: the model does not use the column {some_of(unused)}.")
    return np.hstack(parts), table.ids


def _arranged(table: Matrix, predictors: Sequence[str], covariates: list[str]) -> Matrix:
    """Let the model's names settle which column holds the ids, and which way the table lies."""

    def has_all(names: list[str] | None) -> bool:
        return None not in map(finder(names or []), predictors)

    is_used = finder([*predictors, *covariates])
    if table.ids and table.columns and table.id_name in set(predictors) - set(table.columns):
        numbers = [float(each) if is_whole(each) else np.nan for each in table.ids]
        values = np.column_stack([table.values, numbers])
        table = replace(table, values=values, columns=[*table.columns, table.id_name], ids=None)
    elif table.columns and possible_ids(table) and is_used(table.columns[0]) is None:
        table = table.with_ids_from(0)
    return turned(table) if has_all(table.ids) and not has_all(table.columns) else table


def _positions(
    table: Matrix, names: list[str], wanted: Sequence[str], role: str = "predictor"
) -> list[int]:
    """Another letter case will do, if no other column or predictor could be meant."""
    find, back, counts = finder(names), finder(wanted), Counter(names)
    found = [
        j if (j := find(name)) is not None and back(names[j]) == k else None
        for k, name in enumerate(wanted)
    ]
    if absent := [name for name, j in zip(wanted, found, strict=True) if j is None]:
        if table.columns is None:
            raise InputError(f"{table.source}: has no header, and columns are matched by name.")
        alike = [name for name in names if name.casefold() == absent[0].casefold()]
        hint = f" In another letter case, {some_of(alike)} is ambiguous." * bool(alike)
        raise InputError(f"{table.source}: lacks the model's {role} {some_of(absent)}.{hint}")
    positions = [j for j in found if j is not None]
    if twice := [names[j] for j in positions if counts[names[j]] > 1]:
        raise InputError(f"{table.source}: the column name {some_of(twice)} occurs twice.")
    return positions


def _by_position(
    table: Matrix, count: int, covariates: Sequence[Covariate]
) -> tuple[Floats, list[str] | None]:
    table = table.without([j for j in table.texts if table.is_text_alone(j)])
    if possible_ids(table) and table.values.shape[1] == count + 1:
        table = table.with_ids_from(0)
    if (width := table.values.shape[1]) != count or covariates:
        raise InputError(f"{table.source}: has {width} columns, but the model has {count}.")
    return table.numbers(_ADVICE), table.ids
