"""Tables whose rows are paired → the columns for each role."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.messages import InputError, note, option, some_of, warn
from pcsrrr_sim.common.options import Roles, entries_of
from pcsrrr_sim.readers.advice import Refusal, Remedy
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import columns_for, unknown_column
from pcsrrr_sim.readers.pairing.covariates import is_category

LEAST_SUBJECTS = 3  # a column called patient that has two values tells patients from controls
_SUBJECT = re.compile(
    r"id|(u?subj(ect)?|patient|participant|person|individual|animal|mouse|rat|donor|sample|specimen)"
    r"[ _.-]?(id|name|no\.?|nr|num(ber)?|code)?",
    re.IGNORECASE,
)
SINGLE_ROLES = ("folds_by", "weights", "time", "colour_by")


class ColumnRoles(NamedTuple):
    """The columns in each role. All but the predictors and responses are tables of one column."""

    x: Matrix
    y: Matrix
    covariates: list[Matrix]
    single: dict[str, Matrix]  # by the names in ``SINGLE_ROLES``

    def rows(self, kept: Sequence[int]) -> "ColumnRoles":
        covariates = [each.rows(kept) for each in self.covariates]
        single = {role: each.rows(kept) for role, each in self.single.items()}
        return ColumnRoles(self.x.rows(kept), self.y.rows(kept), covariates, single)


def assign_roles(tables: list[Matrix], roles: Roles, one_table: bool) -> ColumnRoles:
    """Give columns their roles. ``tables`` are X's, Y's unless it is the same, and any third."""
    categories = {each.name for each in _columns("categories", roles.categories, tables)}

    def typed(column: Matrix) -> Matrix:
        return replace(column, factors=frozenset([0])) if column.name in categories else column

    covariates = list(map(typed, _columns("covariates", roles.covariates, tables)))
    given = {role: getattr(roles, role) for role in SINGLE_ROLES}
    single = {role: typed(_column(role, name, tables)) for role, name in given.items() if name}
    others = [*covariates, *single.values()]
    idle = sorted(categories - {each.name for each in others})
    if idle:
        raise Refusal(
            f"{option('categories')}: only a covariate can have levels, and {idle[0]!r} is none.",
            Remedy("To adjust for it", {"covariates": ",".join([*roles.covariates, *idle])}),
        )
    spoken_for = [*covariates, *(each for role, each in single.items() if role != "colour_by")]
    subjects = None if roles.folds_by else _subjects(tables, roles, spoken_for)
    if subjects is not None:
        others.append(subjects)
        single |= {} if roles.independent else {"folds_by": subjects}
    colour = single.get("colour_by")  # a number may be a colour and a variable too
    taken = {each.name for each in others if each is not colour or is_category(each)}
    y = numeric_columns("responses", roles.responses, tables[0 if one_table else 1], taken)
    if one_table and roles.responses:
        taken |= set(y.names(""))
    x = numeric_columns("predictors", roles.predictors, tables[0], taken)
    # By default every column of numbers has a role, and any other has had its warning.
    are_listed = [roles.predictors, *([] if one_table else [roles.responses]), True]
    _tell_of_unused(list(compress(tables, are_listed)), [x, y, *others])
    return ColumnRoles(x, y, covariates, single)


def _subjects(tables: list[Matrix], roles: Roles, spoken_for: list[Matrix]) -> Matrix | None:
    """Return a column that plainly names subjects, or the ids, if rows share its values.

    Of several, that with the fewest values is taken, as a patient holds several samples.
    """
    named = {*(each.name for each in spoken_for), *roles.predictors, *roles.responses}
    found: list[tuple[int, Matrix]] = []
    for table in tables:
        for part in filter(None, (table, table.key)):
            is_id = part is table.key and part.width == 1
            for j, name in enumerate(part.names("")):
                if name in named or not (is_id or _SUBJECT.fullmatch(name)):
                    continue
                labels = part.labels(j)
                count = len(set(labels) - {""})
                repeats = LEAST_SUBJECTS <= count < len(labels) - labels.count("")
                if repeats and not np.any(part.values[:, j] % 1 > 0):
                    found.append((count, replace(part.take([j]), ids=table.ids)))
    if not found:
        return None
    count, column = min(found, key=lambda each: each[0])
    if not roles.independent:
        note(
            f"{column.source}: {column.name or 'the id'!r} names {count:,} subjects, and the rows "
            f"of each stay in one fold. {option('independent', True)} overrules this."
        )
    return column


def numeric_columns(role: str, given: Sequence[str], table: Matrix, taken: set[str]) -> Matrix:
    """Return the columns that are asked for or, by default, all that have no other role."""
    names, chosen = table.names(""), list[int]()
    for entry in entries_of(given, names):
        found = columns_for(entry, names)
        if not found:
            raise unknown_column(option(role, entry), entry, table.source, names)
        if len(found) == 1 and names[found[0]] in taken:
            raise InputError(f"{option(role, entry)}: this column has another role already.")
        if len(found) == 1 and table.is_text_alone(found[0]):
            cause = f"this column of {table.source} holds text alone"
            advice = (
                f" To adjust for a category, name it in {option('covariates')} instead. To select "
                "among its levels, give each a column of 0 and 1."
            )
            advice = advice if role == "predictors" else ""
            raise InputError(f"{option(role, entry)}: {cause}.{advice}")
        chosen += found if len(found) == 1 else [j for j in found if j not in table.aside]
    if not given:
        chosen = [j for j in range(len(names)) if j not in table.aside]
    chosen = [j for j in dict.fromkeys(chosen) if names[j] not in taken]
    worded = {j for j in chosen if j in table.texts and table.is_text_alone(j)}
    coded = {j for j in table.factors if j in chosen and table.holds_words(j) and not given}
    blank = np.asarray(np.isnan(table.values).all(axis=0))
    empty = {j for j in chosen if blank[j] and j not in table.texts and not given}
    for columns, cause in (
        (worded, "holds text alone, and is left out"),
        (
            coded - worded,
            f"has labels for its codes, and is left out unless {option(role)} names it",
        ),
        (empty, "is empty, and is left out"),
    ):
        if columns:
            left_out = some_of(names[j] for j in sorted(columns))
            warn(f"{table.source}: the column {left_out} {cause}.")
    unusable = worded | coded | empty
    chosen = [j for j in chosen if j not in unusable]
    if not chosen:
        raise InputError(
            f"{table.source}: there are no columns of numbers left for {option(role)}."
        )
    return table.take(chosen)


def _columns(role: str, given: Sequence[str], tables: list[Matrix]) -> list[Matrix]:
    """Find a role's columns: in X's table, then in Y's, and then in the third."""
    found: dict[str, Matrix] = {}
    parts = [part for table in tables for part in (table, table.key) if part and part.columns]
    names = list(dict.fromkeys(name for part in parts for name in part.names("") if name))
    for entry in entries_of(given, names):
        columns = next(filter(None, (_columns_named(table, entry) for table in tables)), None)
        if columns is None:
            raise unknown_column(option(role, entry), entry, tables[0].source, names)
        found |= {each.name: each for each in columns}
    return list(found.values())


def _columns_named(table: Matrix, entry: str) -> list[Matrix]:
    """Return the columns of one entry. Those of the key are found by their exact names alone."""
    if table.key and table.is_key(entry) and entry not in table.names(""):
        table = replace(table.key, ids=table.ids)
    return [table.take([j]) for j in columns_for(entry, table.names(""))]


def _column(role: str, given: str, tables: list[Matrix]) -> Matrix:
    first, *more = _columns(role, [given], tables)
    if more:
        raise InputError(f"{option(role, given)}: must be one column, but is {len(more) + 1}.")
    return first


def _tell_of_unused(tables: list[Matrix], used: list[Matrix]) -> None:
    for table in tables:
        names = {name for each in used if each.source == table.source for name in each.names("")}
        unused = [
            n for j, n in enumerate(table.names("")) if n not in names and j not in table.aside
        ]
        if unused:
            note(f"{table.source}: left out, for want of a role: {some_of(unused, 8)}.")
