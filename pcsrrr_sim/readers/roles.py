"""Tables, and the roles of their columns → data that are ready to fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcsrrr_sim.arrays import Floats, Ints
from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.readers.columns import columns_for, entries_of, unknown_column
from pcsrrr_sim.readers.covariates import Covariate, blank_labels, checked_labels, is_category
from pcsrrr_sim.readers.labelling import rises_by_one
from pcsrrr_sim.readers.matching import id_flaw
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.outliers import warn_of_far_values
from pcsrrr_sim.readers.sources import Location, Reading
from pcsrrr_sim.readers.tables import Files, line_up, read_tables

log = logging.getLogger(__name__)

_DROP = "Leave such rows out with --drop-incomplete."
_IMPUTE = "Fill such cells with --impute mean, or leave their rows out with --drop-incomplete."


@dataclass(frozen=True)
class Roles:
    """Which columns do what, and what becomes of samples that lack something."""

    responses: Sequence[str] = ()
    predictors: Sequence[str] = ()
    covariates: Sequence[str] = ()
    folds_by: str | None = None
    match: str = "id"
    drop_incomplete: bool = False
    impute: str | None = None
    weights: str | None = None
    colour_by: str | None = None

    @property
    def named(self) -> list[str]:
        """The entries by which the user has given columns a role."""
        return entries_of([*self.responses, *self.predictors, *self.covariates], [])


@dataclass(frozen=True)
class Data:
    """A row for each sample. Y is NaN where it is missing, and so is X if it is to be imputed."""

    x: Matrix  # the predictors
    y: Matrix
    covariates: list[Covariate]
    encoded: Floats  # the covariates' columns
    subjects: Ints | None  # numbered from 0
    weights: Floats | None
    colour: Matrix | None  # one column, by which figures tell the samples apart
    readings: list[Reading]  # how each file was read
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


def read_data(files: Files, roles: Roles) -> Data:
    """Read the files, say how, and account for every column."""
    readings = read_tables(files, roles.match == "order", roles.named)
    for reading in readings:
        log.info(reading.describe())
    return assign_roles(readings, files, roles)


def assign_roles(readings: list[Reading], files: Files, roles: Roles) -> Data:
    """Line up tables that have been read, and take from them the columns for each role."""
    tables = line_up(readings, files, roles.match == "order", roles.drop_incomplete)
    one_table = len(tables) == (1 if files.samples is None else 2)
    if one_table and files.y is None and not roles.responses:
        raise InputError(f"{tables[0].source}: give a second file, or name its --responses.")
    has_header = tables[0].columns is not None
    tables = [replace(t, columns=t.names(prefix)) for t, prefix in zip(tables, "xyz", strict=False)]

    covariates = _single_columns("--covariates", roles.covariates, tables)
    subjects = _one_column("--folds-by", roles.folds_by, tables)
    weights = _one_column("--weights", roles.weights, tables)
    colour = _one_column("--colour-by", roles.colour_by, tables)
    if not subjects:
        _warn_of_repeated_ids(tables[0])
    taken = {each.names("")[0] for each in covariates + subjects + weights}
    taken |= {each.names("")[0] for each in colour if is_category(each)}  # a number may be both
    y = _numeric_columns("--responses", roles.responses, tables[0 if one_table else 1], taken)
    if one_table and roles.responses:
        taken |= set(y.names(""))
    x = _numeric_columns("--predictors", roles.predictors, tables[0], taken)
    _tell_of_unused(tables, [x, y, *covariates, *subjects, *weights, *colour])
    _warn_of_counters(readings[0], "x", x, roles.named)
    _warn_of_counters(readings[0 if one_table else 1], "x" if one_table else "y", y, roles.named)

    kept = list(range(len(x.values)))
    if roles.drop_incomplete:
        kept = _complete_rows(x, y, covariates + weights, subjects, imputes=bool(roles.impute))
        x, y = x.rows(kept), y.rows(kept)
        covariates, subjects, weights, colour = (
            [each.rows(kept) for each in some] for some in (covariates, subjects, weights, colour)
        )
    _check_predictors(x, roles.impute)
    _check_responses(y)
    learnt = [Covariate.learn(each) for each in covariates]
    encoded = [each.encode(column, _DROP) for each, column in zip(learnt, covariates, strict=True)]
    codes = [np.unique(checked_labels(each, _DROP), return_inverse=True)[1] for each in subjects]
    by_position = not (has_header or roles.predictors or one_table or taken)  # as predict will go
    return Data(
        x=replace(x, columns=None if by_position else x.columns, ids=x.ids or y.ids),
        y=y,
        covariates=learnt,
        encoded=np.hstack([x.values[:, :0], *encoded]),
        subjects=codes[0] if codes else None,
        weights=_checked_weights(weights[0]) if weights else None,
        colour=colour[0] if colour else None,
        readings=readings,
        kept=kept,
    )


def read_predictors_alone(location: Location, predictors: Sequence[str]) -> Matrix:
    """Read a complete X that has no responses to go with it."""
    (reading,) = read_tables(Files(location), by_order=False, named=entries_of(predictors, []))
    log.info(reading.describe())
    table = replace(reading.table, columns=reading.table.names("x"))
    x = _numeric_columns("--predictors", predictors, table, set())
    x.numbers()
    return x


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
    ids = ids_as_column(table, entry)
    if ids is not None:
        return [ids]
    return [table.take([j]) for j in columns_for(entry, table.columns or [])]


def _single_columns(option: str, given: Sequence[str], tables: list[Matrix]) -> list[Matrix]:
    """Each entry is looked for in X's table, then in Y's, and then in the third."""
    found: dict[str, Matrix] = {}
    names = [tables[0].id_name, *(name for table in tables for name in table.names(""))]
    names = list(dict.fromkeys(filter(None, names)))
    for entry in entries_of(given, names):
        columns = next(filter(None, (_columns_named(table, entry) for table in tables)), None)
        if columns is None:
            raise unknown_column(option, entry, tables[0].source, names)
        found |= {each.names("")[0]: each for each in columns}
    return list(found.values())


def _one_column(option: str, given: str | None, tables: list[Matrix]) -> list[Matrix]:
    columns = _single_columns(option, [given] if given else [], tables)
    if len(columns) > 1:
        raise InputError(f"{option} {given}: must be one column, but is {len(columns)}.")
    return columns


def _numeric_columns(option: str, given: Sequence[str], table: Matrix, taken: set[str]) -> Matrix:
    """Return the columns that are asked for or, by default, all that have no other role."""
    names, chosen = table.names(""), list[int]()
    for entry in entries_of(given, names):
        found = columns_for(entry, names)
        if not found:
            raise unknown_column(option, entry, table.source, names)
        if len(found) == 1 and names[found[0]] in taken:
            raise InputError(f"{option} {entry}: this column has another role already.")
        if len(found) == 1 and table.is_text_alone(found[0]):
            raise InputError(f"{option} {entry}: this column of {table.source} holds text alone.")
        chosen += found if len(found) == 1 else [j for j in found if j not in table.aside]
    if not given:
        chosen = [j for j in range(len(names)) if j not in table.aside]
    chosen = [j for j in dict.fromkeys(chosen) if names[j] not in taken]
    worded = {j for j in chosen if j in table.texts and table.is_text_alone(j)}
    blank = np.asarray(np.isnan(table.values).all(axis=0))
    empty = {j for j in chosen if blank[j] and j not in table.texts and not given}
    for columns, cause in ((worded, "holds text alone"), (empty, "is empty")):
        if columns:
            left_out = some_of(names[j] for j in sorted(columns))
            log.warning(f"{table.source}: the column {left_out} {cause}, and is left out.")
    chosen = [j for j in chosen if j not in worded and j not in empty]
    if not chosen:
        raise InputError(f"{table.source}: there are no columns of numbers left for {option}.")
    return table.take(chosen)


def _tell_of_unused(tables: list[Matrix], used: list[Matrix]) -> None:
    for table in tables:
        names = {name for each in used if each.source == table.source for name in each.names("")}
        unused = [
            n for j, n in enumerate(table.names("")) if n not in names and j not in table.aside
        ]
        if unused:
            log.info(f"{table.source}: left out, for want of a role: {some_of(unused, 8)}.")


def _warn_of_counters(reading: Reading, prefix: str, used: Matrix, named: Sequence[str]) -> None:
    """Point out a variable that may only number the rows, unless it was asked for by name."""
    table = reading.table
    names, unasked = table.names(prefix), set(used.names(prefix)) - set(named)
    # The first and last values rule out nearly every column of a wide table at once.
    may_count = table.values[-1] - table.values[0] == len(table.values) - 1
    for j in np.flatnonzero(may_count).tolist():
        if names[j] in unasked and rises_by_one(table.values[:, j]):
            log.warning(
                f"{table.source}: the column {names[j]!r} rises by one in each row, and is used "
                f"as a variable. If it only numbers the rows, name it in {reading.option} "
                "ignore=COLUMNS."
            )


def _warn_of_repeated_ids(table: Matrix) -> None:
    flaw = id_flaw(table)
    if flaw and "twice" in flaw:
        name = table.id_name or "COLUMN"
        log.warning(f"{flaw} If rows share a subject, keep them together with --folds-by {name}.")


def _check_predictors(x: Matrix, impute: str | None) -> None:
    gaps = np.isnan(x.numbers(_IMPUTE, allow_missing=bool(impute)))
    _refuse_unobserved(x, gaps)
    if gaps.any():
        where = plural(int(gaps.any(axis=0).sum()), "predictor")
        worst = int(gaps.sum(axis=0).argmax())
        log.info(
            f"{x.source}: {plural(int(gaps.sum()), 'missing cell')} ({gaps.mean():.2%}) in {where} "
            "are filled by their columns' means, learnt within each fold. The most are in "
            f"{x.names('x')[worst]!r} ({gaps[:, worst].mean():.0%})."
        )
    warn_of_far_values(x, "x")


def _check_responses(y: Matrix) -> None:
    gaps = np.isnan(y.numbers(allow_missing=True))
    _refuse_unobserved(y, gaps)
    if gaps.any():
        counts = zip(y.names("y"), gaps.sum(axis=0).tolist(), strict=True)
        listed = ", ".join(f"{name} {count:,}" for name, count in counts)
        log.info(
            f"{y.source}: {gaps.mean():.1%} of the responses are missing ({listed}). The fit uses "
            "every observed value, and assumes that whether one is missing does not depend on it."
        )
    warn_of_far_values(y, "y")


def _refuse_unobserved(table: Matrix, gaps: "np.ndarray") -> None:
    if gaps.all(axis=0).any():
        names = some_of(table.names("")[j] for j in np.flatnonzero(gaps.all(axis=0)))
        raise InputError(f"{table.source}: the column {names} is never observed. Leave it out.")


def _checked_weights(column: Matrix) -> Floats:
    weights = column.numbers(_DROP)[:, 0]
    if np.any(weights < 0):
        row = int(np.argmax(weights < 0))
        raise InputError(f"{column.place(row, 0)}: the weight {weights[row]:g} is negative.")
    if not weights.any():
        raise InputError(f"{column.source}, column {column.names('')[0]!r}: all weights are zero.")
    return weights


def _complete_rows(
    x: Matrix, y: Matrix, others: list[Matrix], subjects: list[Matrix], imputes: bool
) -> list[int]:
    labelled = [each for each in others if is_category(each)] + subjects
    numeric = [y, *(each for each in others if not is_category(each))]
    if not imputes:
        numeric.append(x)
    holes = [each.missing().any(axis=1) for each in numeric] + list(map(blank_labels, labelled))
    incomplete = np.any(holes, axis=0)
    if incomplete.all():
        x.numbers("No row is complete.", allow_missing=imputes)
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
