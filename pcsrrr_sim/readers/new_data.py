"""Find a saved model's columns in new data. Whatever else the table holds is never looked at."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.common.messages import InputError, note, option, plural, some_of
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.layout.labelling import row_labellings
from pcsrrr_sim.readers.layout.proposing import propose_for_model, propose_together
from pcsrrr_sim.readers.layout.reading import described, read_sheet
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import pair_up
from pcsrrr_sim.readers.pairing.covariates import Covariate
from pcsrrr_sim.readers.pairing.data import line_up
from pcsrrr_sim.readers.pairing.values import Usual, refuse_codes
from pcsrrr_sim.readers.sources import open_sheet
from pcsrrr_sim.readers.tables import Files, advised


class Wanted(NamedTuple):
    """What a model needs of new samples."""

    predictors: list[str]
    named: bool  # if not, a table with no header gives them by position
    covariates: Sequence[Covariate]
    imputes: bool  # whether the predictors may have missing values
    missing_codes: Sequence[str]
    used: list[int]  # the predictors that have a coefficient; no other is needed
    usual: list[Usual] | None  # of each predictor and covariate's column, in the training data

    @property
    def needed(self) -> list[str]:
        return [self.predictors[j] for j in self.used]


def read_new_samples(files: Files, model: Wanted) -> tuple[Floats, Matrix]:
    """Return the predictors and the covariates' columns in the model's order, and their table.

    A predictor that the model does not use is NaN.
    """
    with advised(lambda changed, _: _read(changed, model), files, Roles()):
        return _read(files, model)


def _read(files: Files, model: Wanted) -> tuple[Floats, Matrix]:
    sheet = open_sheet(files.x, files.id)
    codes = [*model.missing_codes, *files.missing_codes]
    layout = propose_for_model(
        sheet, model.needed, model.predictors, [each.name for each in model.covariates]
    )
    if not model.named and not layout.header and not layout.id:
        # One column too many, of distinct whole numbers, is the ids.
        first = [each for each in row_labellings(sheet) if each.columns == (0,)]
        if first and sheet.grid.width == len(model.predictors) + 1:
            layout = first[0].layout()
    readings = [read_sheet(sheet, layout, codes)]
    if files.samples is not None:
        third = open_sheet(files.samples, files.id)
        third_layout = propose_together(replace(sheet, layout=layout), third, by_order=False)[1]
        readings.append(read_sheet(third, third_layout, codes))
    for reading in readings:
        note(described(reading))
    tables = line_up(readings, Roles(), has_third=True)[0]

    table = tables[0]
    if table.columns is None and not model.named:
        x = _by_position(table, len(model.predictors)).take(model.used)
    else:
        x = _by_name(table, model)
    X = np.full((len(x.values), len(model.predictors)), np.nan)
    if model.used:
        refuse_codes(x, model.usual and [model.usual[j] for j in model.used])
        X[:, model.used] = _numbers(x, model)
    for covariate in model.covariates:
        column = _column_of(covariate, tables)
        if covariate.levels is None:
            refuse_codes(column, model.usual and model.usual[X.shape[1] :])
        X = np.hstack([X, covariate.encode(column)])
    return X, x


def _by_name(table: Matrix, model: Wanted) -> Matrix:
    names = table.names("x")
    others = set(model.predictors) - set(model.needed)  # so that none is taken for a needed one
    spare = table.without([j for j, name in enumerate(names) if name in others])
    return spare.take(
        _positions(spare, [k for k in names if k not in others], model.needed, "predictor")
    )


def _numbers(x: Matrix, model: Wanted) -> Floats:
    missing = x.missing()
    values = x.numbers(allow_missing=True)
    if missing.any() and not model.imputes:
        raise InputError(
            f"{x.place(*np.argwhere(missing)[0])}: the value is missing. Remove such rows, or "
            f"fit the model again with {option('impute', 'mean')}."
        )
    if missing.any():
        count = f"{plural(int(missing.sum()), 'missing cell')} ({missing.mean():.2%})"
        note(f"{x.source}: {count} are filled by the training means.")
    return values


def _column_of(covariate: Covariate, tables: list[Matrix]) -> Matrix:
    parts = [replace(p, ids=table.ids) for table in tables for p in (table, table.key) if p]
    holder = next((p for p in parts if pair_up([covariate.name], p.columns or [])), tables[-1])
    position = _positions(holder, holder.names("x"), [covariate.name], "covariate")
    return holder.take(position)


def _positions(table: Matrix, names: list[str], wanted: Sequence[str], role: str) -> list[int]:
    """Find a model's columns. Another spelling will do, if nothing else could be meant."""
    found = pair_up(wanted, names)
    absent = [name for k, name in enumerate(wanted) if k not in found]
    if absent and table.columns is None:
        raise InputError(f"{table.source}: has no header, and columns are matched by name.")
    if absent:
        message = f"{table.source}: lacks the model's {role} {some_of(absent)}."
        alike = [name for name in names if name.casefold() == absent[0].casefold()]
        if alike:
            message += f" In another letter case, {some_of(alike)} is ambiguous."
        raise InputError(message)
    present, expected = set(names), set(wanted)
    twice = [name for name in wanted if f"{name} (2)" in present and f"{name} (2)" not in expected]
    if twice:
        raise InputError(f"{table.source}: the column name {some_of(twice)} occurs twice.")
    respelt = [(wanted[k], names[j]) for k, j in found.items() if wanted[k] != names[j]]
    if respelt:
        example = f"{respelt[0][1]!r} is taken for the model's {respelt[0][0]!r}"
        note(f"{table.source}: {len(respelt)} names are written differently: {example}.")
    return list(found.values())


def _by_position(table: Matrix, count: int) -> Matrix:
    table = table.without([*table.aside, *(j for j in table.texts if table.is_text_alone(j))])
    if table.width != count:
        raise InputError(f"{table.source}: has {table.width} columns, but the model has {count}.")
    return table
