"""Tables that have been read → data that are ready to fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pcsrrr_sim.common.arrays import Floats, Ints
from pcsrrr_sim.common.messages import InputError, note, option, some_of, warn
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.pairing import agreement, values
from pcsrrr_sim.readers.pairing.columns import ColumnRoles, assign_roles
from pcsrrr_sim.readers.pairing.covariates import (
    Covariate,
    blank_labels,
    checked_labels,
    is_category,
    note_levels,
)
from pcsrrr_sim.readers.pairing.matching import Pairing, pair_rows
from pcsrrr_sim.readers.pairing.values import refuse_codes, time_steps, warn_of_far_values


@dataclass(frozen=True)
class Data:
    """A row for each sample. Y is NaN where it is missing, and so is X if it is to be imputed."""

    x: Matrix  # the predictors
    y: Matrix
    covariates: list[Covariate]
    encoded: Floats  # the covariates' columns
    subjects: Ints | None  # numbered from 0
    subjects_are_guessed: bool  # from their column's name
    weights: Floats | None
    times: Ints | None  # numbered from 0, in their order
    roles: Roles
    columns: ColumnRoles  # the columns of each role, as they were read
    readings: list[Matrix]  # how each table was read
    pairings: list[Pairing]  # and how each later one was paired
    kept: list[int]  # each row's position before incomplete ones were dropped

    @cached_property
    def X(self) -> Floats:
        """The predictors, and after them the covariates."""
        return np.ascontiguousarray(
            np.hstack([self.x.values, self.encoded]) if self.covariates else self.x.values
        )

    @property
    def Y(self) -> Floats:
        return np.ascontiguousarray(self.y.values)

    @property
    def unpenalized(self) -> tuple[int, ...]:
        return tuple(range(self.x.width, self.x.width + self.encoded.shape[1]))


def line_up(
    readings: list[Matrix], roles: Roles, has_third: bool
) -> tuple[list[Matrix], list[Pairing]]:
    """Return the tables with the same samples in the same rows, in the order of the first."""
    lined, pairings = [readings[0]], []
    for reading in readings[1:]:
        known = next((each for each in lined if each.ids), lined[0])
        spare_rows = has_third and reading is readings[-1]
        pairing = pair_rows(
            known, reading, roles.match == "order", roles.drop_incomplete, spare_rows
        )
        note(pairing.describe())
        lined = [*(each.rows(pairing.first) for each in lined), reading.rows(pairing.second)]
        pairings.append(pairing)
    return lined, pairings


def assemble(readings: list[Matrix], roles: Roles, has_third: bool) -> Data:
    """Pair the rows, give each column its role, and check both."""
    lined, pairings = line_up(readings, roles, has_third)
    one_table = len(lined) == 1 + has_third
    x_file, y_file = lined[0], lined[0 if one_table else 1]
    if one_table and not roles.responses:
        raise InputError(
            f"{x_file.source}: give a second table, or name its {option('responses')}."
        )
    tables = [replace(r, columns=r.names(p)) for r, p in zip(lined, "xyz", strict=False)]
    columns = assign_roles(tables, roles, one_table)
    both = set(columns.x.names("")) & set(columns.y.names(""))
    for pair in combinations(lined, 2):
        agreement.check_shared_columns(*pair, both if roles.predictors and roles.responses else ())
    for explaining in (columns.x, *(each for each in columns.covariates if not is_category(each))):
        agreement.check_no_response_is_a_predictor(explaining, columns.y, (x_file, y_file))
    values.refuse_labels(readings[0], columns.x, "predictors", roles.predictors)
    values.refuse_labels(readings[0 if one_table else 1], columns.y, "responses", roles.responses)
    numeric = [
        columns.x,
        columns.y,
        *(each for each in columns.covariates if not is_category(each)),
    ]
    for table in (*numeric, *filter(None, [columns.single.get("weights")])):
        refuse_codes(table)
    for table in numeric:
        warn_of_far_values(table)
    are_guessed = "folds_by" in columns.single and not roles.folds_by
    if are_guessed:
        roles = replace(roles, folds_by=columns.single["folds_by"].name or "id")

    kept = list(range(len(columns.x.values)))
    if roles.drop_incomplete:
        kept = _complete_rows(columns, imputes=bool(roles.impute))
        columns = columns.rows(kept)
    x, y, covariate_columns, single = columns
    values.check_predictors(x, roles.impute)
    values.check_responses(y)
    covariates = list(map(Covariate.learn, covariate_columns))
    encoded = [
        each.encode(column) for each, column in zip(covariates, covariate_columns, strict=True)
    ]
    for column in filter(is_category, covariate_columns):
        note_levels(column)
    subjects = None
    if "folds_by" in single:
        subjects = np.unique(checked_labels(single["folds_by"]), return_inverse=True)[1]
    is_whole_table = not (roles.predictors or one_table or covariate_columns or single)
    by_position = x_file.columns is None and is_whole_table  # as predict will go
    return Data(
        x=replace(x, columns=None if by_position else x.columns, ids=x.ids or y.ids),
        y=y,
        covariates=covariates,
        encoded=np.hstack([x.values[:, :0], *encoded]),
        subjects=subjects,
        subjects_are_guessed=are_guessed,
        weights=values.checked_weights(single["weights"]) if "weights" in single else None,
        times=time_steps(single["time"]) if "time" in single else None,
        roles=roles,
        columns=columns,
        readings=readings,
        pairings=pairings,
        kept=kept,
    )


def _complete_rows(columns: ColumnRoles, imputes: bool) -> list[int]:
    x, y = columns.x, columns.y
    others = [
        *columns.covariates,
        *(each for r, each in columns.single.items() if r != "colour_by"),
    ]
    holes = [each.missing().any(axis=1) for each in ([y] if imputes else [y, x])]
    incomplete = np.any([*holes, *map(blank_labels, others)], axis=0)
    if incomplete.all():
        raise InputError(f"{x.source}: every row lacks a value, so none would remain.")
    if incomplete.any():
        ids = x.ids or y.ids
        names = [ids[i] if ids else x.line(i) for i in np.flatnonzero(incomplete).tolist()]
        warn(
            f"Left out for a missing value: {'sample' if ids else 'row'} {some_of(names, 10)}. "
            f"{np.sum(~incomplete)} samples remain."
        )
    return list(np.flatnonzero(~incomplete).tolist())
