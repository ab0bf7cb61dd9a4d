"""Line up X with Y by sample id, and new data with a model by column name."""

import logging
from collections.abc import Sequence

import numpy as np

from pcsrrr_sim.errors import InputError, some_of
from pcsrrr_sim.readers.matrix import Matrix

log = logging.getLogger(__name__)


def match_samples(x: Matrix, y: Matrix) -> tuple[Matrix, Matrix]:
    """Return X and Y with a row for each sample, in X's order."""
    if _same(x.columns, y.columns) and len(x.values) != len(y.values) and not _meet(x.ids, y.ids):
        log.info(f"{x.source} and {y.source} share their column names: samples are in columns.")
        x, y = x.transposed(), y.transposed()
    x, y = _settle_ids(x, y), _settle_ids(y, x)
    if x.ids and y.ids:
        for one, other in ((x, y), (y, x)):
            known = set(other.ids or ())
            if absent := [sample for sample in one.ids or () if sample not in known]:
                raise InputError(
                    f"{other.source}: has no row for sample {some_of(absent)} of {one.source}. "
                    f"Its own ids begin {some_of((other.ids or [])[:3])}."
                )
        position = {sample: i for i, sample in enumerate(y.ids)}
        return x, y.rows([position[sample] for sample in x.ids])
    if len(x.values) != len(y.values):
        raise InputError(
            f"{x.source} has {len(x.values)} rows of data, but {y.source} has {len(y.values)}. "
            "Each needs a header line, and then a row for each sample."
        )
    if x.ids or y.ids:
        log.warning(f"{(y if x.ids else x).source} has no sample ids: rows are matched by order.")
    return x, y


def match_columns(x: Matrix, wanted: Sequence[str], named: bool) -> Matrix:
    """Return the columns that a model was fitted to, in its order."""
    if x.first_cells and x.columns and x.columns[0] not in wanted and named:
        x = x.first_column_as_ids()
    if x.columns is None and not named:
        if x.first_cells and x.values.shape[1] == len(wanted) + 1:
            x = x.first_column_as_ids()
        if x.values.shape[1] != len(wanted):
            count = x.values.shape[1]
            raise InputError(f"{x.source}: has {count} columns, but the model has {len(wanted)}.")
        return x
    if not set(wanted) <= set(x.columns or ()) and set(wanted) <= set(x.ids or ()):
        x = x.transposed()
    if x.columns is None:
        raise InputError(f"{x.source}: has no header, and columns are matched by name.")
    position = {name: j for j, name in enumerate(x.columns)}
    if absent := [name for name in wanted if name not in position]:
        raise InputError(f"{x.source}: lacks the model's predictor {some_of(absent)}.")
    if len(position) > len(wanted):
        unused = sorted(set(position) - set(wanted), key=position.__getitem__)
        log.info(f"{x.source}: the model does not use the column {some_of(unused)}.")
    values = np.ascontiguousarray(x.values[:, [position[name] for name in wanted]])
    return Matrix(x.source, values, list(wanted), x.ids)


def _settle_ids(one: Matrix, other: Matrix) -> Matrix:
    """A first column of distinct whole numbers holds ids if the other file has them too."""
    if one.first_cells is None:
        return one
    same_name = one.columns and other.columns and one.columns[0] == other.columns[0]
    if _same(one.first_cells, other.ids or other.first_cells) or (same_name and other.first_cells):
        return one.first_column_as_ids()
    return one


def _same(left: Sequence[str] | None, right: Sequence[str] | None) -> bool:
    return left is not None and right is not None and set(left) == set(right)


def _meet(left: Sequence[str] | None, right: Sequence[str] | None) -> bool:
    """Whether most of two sets of ids are shared. R numbers the rows that have no names."""
    shared = set(left or ()) & set(right or ())
    return 2 * len(shared) > max(len(left or ()), len(right or ()))
