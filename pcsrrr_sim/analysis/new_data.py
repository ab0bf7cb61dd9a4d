"""Find a saved model's columns in new data. Whatever else the table holds is never looked at."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, plural, some_of
from pcsrrr_sim.readers.covariates import Covariate
from pcsrrr_sim.readers.labelling import row_labellings
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import pair_up
from pcsrrr_sim.readers.outliers import warn_of_far_values
from pcsrrr_sim.readers.proposing import propose_for_model, propose_together
from pcsrrr_sim.readers.roles import ids_as_column
from pcsrrr_sim.readers.sources import Reading, open_sheet
from pcsrrr_sim.readers.tables import Files, line_up, with_codes

log = logging.getLogger(__name__)

_ADVICE = "Remove the row, or fit the model with --impute mean."


def read_new_samples(files: Files, model: SavedModel) -> tuple[Floats, list[str] | None]:
    """Return the predictors and the covariates' columns, in the model's order, and the ids."""
    sheet = open_sheet(files.x, files.id)
    codes = [*model.about.get("missing_codes", ()), *files.missing_codes]
    layout = propose_for_model(sheet, model.predictors, [each.name for each in model.covariates])
    if not model.named and not layout.header and not layout.id:
        # One column too many, of distinct whole numbers, is the ids.
        first = [each for each in row_labellings(sheet) if each.columns == (0,)]
        if first and sheet.grid.width == len(model.predictors) + 1:
            layout = first[0].layout()
    readings = [Reading.of(sheet, with_codes(layout, codes))]
    if files.samples is not None:
        third = open_sheet(files.samples, files.id)
        third_layout = propose_together(replace(sheet, layout=layout), third, by_order=False)[1]
        readings.append(Reading.of(third, with_codes(third_layout, codes)))
    for reading in readings:
        log.info(reading.describe())
    tables = line_up(readings, files, by_order=False, drop=False)

    table = tables[0]
    if table.columns is None and not model.named:
        x = _by_position(table, len(model.predictors))
    else:
        x = _by_name(table, model)
    parts = [_filled(x, model), *(_encoded(each, tables) for each in model.covariates)]
    return np.hstack(parts), table.ids


def _by_name(table: Matrix, model: SavedModel) -> Matrix:
    names = table.names("x")
    found = _positions(table, names, model.predictors, "predictor")
    used = {*found, *pair_up([each.name for each in model.covariates], names).values()}
    unused = [name for j, name in enumerate(names) if j not in used and j not in table.aside]
    if unused:
        log.info(f"{table.source}: the model does not use the column {some_of(unused)}.")
    return table.take(found)


def _filled(x: Matrix, model: SavedModel) -> Floats:
    values = x.numbers(_ADVICE, allow_missing=model.imputes)
    warn_of_far_values(x, "x")
    gaps = np.isnan(values)
    if model.means is None or not gaps.any():
        return values
    count = plural(int(gaps.sum()), "missing cell")
    log.info(f"{x.source}: {count} ({gaps.mean():.2%}) are filled by the training means.")
    return np.where(gaps, model.means, values)


def _encoded(covariate: Covariate, tables: list[Matrix]) -> Floats:
    for table in tables:
        column = ids_as_column(table, covariate.name)
        if column is None and (table is tables[-1] or pair_up([covariate.name], table.names("x"))):
            column = table.take(_positions(table, table.names("x"), [covariate.name], "covariate"))
        if column is not None:
            return covariate.encode(column, "Remove the row.")
    raise AssertionError("the last table gives the column, or an error")


def _positions(table: Matrix, names: list[str], wanted: Sequence[str], role: str) -> list[int]:
    """Another spelling will do, if no other column or predictor could be meant."""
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
    return list(found.values())


def _by_position(table: Matrix, count: int) -> Matrix:
    table = table.without([*table.aside, *(j for j in table.texts if table.is_text_alone(j))])
    if table.width != count:
        raise InputError(f"{table.source}: has {table.width} columns, but the model has {count}.")
    return table
