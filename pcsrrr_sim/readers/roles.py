"""One or two files, and the roles of their columns → data that are ready to fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.columns import columns_for, entries_of, unknown_column
from pcsrrr_sim.readers.covariates import Covariate, blank_labels, checked_labels, is_category
from pcsrrr_sim.readers.ids import id_flaw, possible_ids
from pcsrrr_sim.readers.matching import match_samples
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.sources import Location, read_matrix

log = logging.getLogger(__name__)

_ADVICE = "Impute it, or leave such rows out with --drop-incomplete."


@dataclass(frozen=True)
class Roles:
    responses: Sequence[str] = ()
    predictors: Sequence[str] = ()
    covariates: Sequence[str] = ()
    folds_by: str | None = None
    match: str = "id"
    drop_incomplete: bool = False


@dataclass(frozen=True)
class Data:
    x: Matrix  # the predictors, all numbers
    y: Matrix
    covariates: list[Covariate]
    encoded: Floats  # the covariates' columns
    subjects: Ints | None  # numbered from 0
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
        return tuple(range(p := self.x.values.shape[1], p + self.encoded.shape[1]))


def read_data(x_file: Location, y_file: Location | None, roles: Roles) -> Data:
    x = y = read_matrix(x_file)
    if y_file is not None and y_file != x_file:
        x, y = match_samples(x, read_matrix(y_file), roles.match == "order", roles.drop_incomplete)
    elif not roles.responses and y_file is None:
        raise InputError(f"{x.source}: give a second file, or name its --responses.")
    one_table, named = x is y, x.columns is not None
    x = replace(x, columns=x.names("x"))
    y = x if one_table else replace(y, columns=y.names("y"))
    covariates = _single_columns("--covariates", roles.covariates, x, y)
    subjects = _single_columns("--folds-by", [roles.folds_by] if roles.folds_by else [], x, y)
    if len(subjects) > 1:
        raise InputError(
            f"--folds-by {roles.folds_by}: must be one column, but is {len(subjects)}."
        )
    if not subjects and (flaw := id_flaw(x)) and "twice" in flaw:
        name = x.id_name or "COLUMN"
        log.warning(f"{flaw} If rows share a subject, keep them together with --folds-by {name}.")
    taken = {each.names("")[0] for each in covariates + subjects}
    y = _numeric_columns("--responses", roles.responses, y, taken)
    taken |= set(y.names("")) if one_table and roles.responses else set()
    if one_table and not roles.predictors and _counts_the_rows(x) and x.names("")[0] not in taken:
        log.warning(f"{x.source}: {x.names('')[0]!r} only counts the rows, and is left out.")
        taken.add(x.names("")[0])
    x = _numeric_columns("--predictors", roles.predictors, x, taken)
    kept = list(range(len(x.values)))
    if roles.drop_incomplete:
        kept = _complete_rows(x, y, covariates, subjects)
        x, y = x.rows(kept), y.rows(kept)
        covariates, subjects = (
            [each.rows(kept) for each in some] for some in (covariates, subjects)
        )
    x.numbers(_ADVICE)
    y.numbers(f"Every response must be observed. {_ADVICE}")
    learnt = [Covariate.learn(each) for each in covariates]
    encoded = [
        each.encode(column, _ADVICE) for each, column in zip(learnt, covariates, strict=True)
    ]
    codes = [np.unique(checked_labels(each, _ADVICE), return_inverse=True)[1] for each in subjects]
    whole = not (named or roles.predictors or one_table or taken)  # then predict goes by position
    x = replace(x, columns=None if whole else x.columns, ids=x.ids or y.ids)
    return Data(
        x, y, learnt, np.hstack([x.values[:, :0], *encoded]), codes[0] if codes else None, kept
    )


def ids_as_column(table: Matrix, name: str) -> Matrix | None:
    """Return the ids as a table of one column, if that name is theirs."""
    if not table.ids or name.lower() != table.id_name.lower() or name in (table.columns or ()):
        return None
    values = np.full((len(table.ids), 1), np.nan)
    column = Matrix(
        table.source, values, [table.id_name], table.ids, "", {0: table.ids}, table.lines
    )
    return replace(column, factors=frozenset([0]))


def _columns_named(table: Matrix, entry: str) -> list[Matrix]:
    """Return each column that an entry stands for as a table of its own."""
    if (ids := ids_as_column(table, entry)) is not None:
        return [ids]
    return [table.take([j]) for j in columns_for(entry, table.columns or [])]


def _single_columns(option: str, given: Sequence[str], x: Matrix, y: Matrix) -> list[Matrix]:
    found: dict[str, Matrix] = {}
    names = list(dict.fromkeys(filter(None, [x.id_name, *x.names(""), *y.names("")])))
    for entry in entries_of(given, names):
        if not (columns := _columns_named(x, entry) or _columns_named(y, entry)):
            raise unknown_column(option, entry, x.source, names)
        found |= {each.names("")[0]: each for each in columns}
    return list(found.values())


def _numeric_columns(option: str, given: Sequence[str], table: Matrix, taken: set[str]) -> Matrix:
    """Return the columns that are asked for or, by default, all that have no other role."""
    names, chosen = table.names(""), list[int]()
    for entry in entries_of(given, names):
        if not (found := columns_for(entry, names)):
            raise unknown_column(option, entry, table.source, names)
        if len(found) == 1 and names[found[0]] in taken:
            raise InputError(f"{option} {entry}: this column has another role already.")
        if len(found) == 1 and table.is_text_alone(found[0]):
            raise InputError(f"{option} {entry}: this column of {table.source} holds text alone.")
        chosen += found
    if not given:
        chosen = [j for j in range(len(names)) if j not in table.aside]
        if aside := [names[j] for j in sorted(table.aside) if names[j] not in taken]:
            log.info(
                f"{table.source}: {some_of(aside)} only describe the samples, and are left out."
            )
    chosen = [j for j in dict.fromkeys(chosen) if names[j] not in taken]
    if worded := {j for j in chosen if j in table.texts and table.is_text_alone(j)}:
        left_out = some_of(names[j] for j in sorted(worded))
        log.warning(f"{table.source}: the column {left_out} holds text alone, and is left out.")
    blank = np.asarray(np.isnan(table.values).all(axis=0))
    if empty := {j for j in chosen if blank[j] and j not in table.texts and not given}:
        left_out = some_of(names[j] for j in sorted(empty))
        log.warning(f"{table.source}: the column {left_out} is empty, and is left out.")
    if not (chosen := [j for j in chosen if j not in worded and j not in empty]):
        raise InputError(f"{table.source}: there are no columns of numbers left for {option}.")
    return table.take(chosen)


def _counts_the_rows(table: Matrix) -> bool:
    numbers = np.diff(table.values[:, 0])
    return possible_ids(table) is not None and len(numbers) > 5 and bool(np.all(numbers == 1))


def _complete_rows(
    x: Matrix, y: Matrix, covariates: list[Matrix], subjects: list[Matrix]
) -> list[int]:
    labelled = [each for each in covariates if is_category(each)] + subjects
    numeric = [x, y, *(each for each in covariates if not is_category(each))]
    holes = [each.missing().any(axis=1) for each in numeric] + list(map(blank_labels, labelled))
    incomplete = np.any(holes, axis=0)
    if incomplete.all():
        x.numbers("No row is complete.")
        y.numbers("No row is complete.")
        raise InputError(f"{x.source}: every row lacks a value, so none would remain.")
    if incomplete.any():
        ids = x.ids or y.ids
        names = [ids[i] if ids else x.line(i) for i in np.flatnonzero(incomplete).tolist()]
        log.warning(
            f"Left out for a missing value: {'sample' if ids else 'row'} {some_of(names, 10)}. "
            f"{np.sum(~incomplete)} samples remain."
        )
    return list(np.flatnonzero(~incomplete).tolist())
