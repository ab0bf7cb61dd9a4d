"""A user's files or frames → tables that are read by their layouts → data that are ready to fit."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pcsrrr_sim.common.messages import InputError, note, option
from pcsrrr_sim.common.options import Roles, Sources
from pcsrrr_sim.readers.advice import Changes, advising
from pcsrrr_sim.readers.layout.labelling import default_labelling
from pcsrrr_sim.readers.layout.proposing import propose_together
from pcsrrr_sim.readers.layout.reading import described, read_sheet
from pcsrrr_sim.readers.layout.sheet import Sheet
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import unknown_column
from pcsrrr_sim.readers.pairing.columns import numeric_columns
from pcsrrr_sim.readers.pairing.data import Data, assemble
from pcsrrr_sim.readers.pairing.values import NO_CODES
from pcsrrr_sim.readers.settings import Layout, entries
from pcsrrr_sim.readers.sources import Location, open_sheet


@dataclass(frozen=True)
class Files:
    """The tables of one analysis, and the options for reading that they share."""

    x: Location
    y: Location | None = None  # None if X's table has the responses too
    samples: Location | None = None  # a third table, of covariates and the like
    id: str | None = None  # the columns of the key, in each table that has them
    missing_codes: Sequence[str] = ()

    @classmethod
    def of(cls, x: Any, y: Any, given: Mapping[str, Any]) -> "Files":
        """Locate each table, which is a file's name or is in memory. ``given`` has the options."""
        sources = Sources.of(given)
        tables = {"X": x, "Y": y, "samples": sources.samples}
        first, second, third = (_location(table, name, sources) for name, table in tables.items())
        if first is None:
            raise InputError("X: must be a data frame, a 2-D array or a file's name.")
        key = sources.id if isinstance(sources.id, str | None) else ",".join(entries(sources.id))
        return cls(first, second, third, key, codes_of(sources.missing_codes))


def codes_of(given: Any) -> tuple[str, ...]:
    """Read the codes for missing values, among which "none" has a meaning of its own."""
    return (NO_CODES,) if isinstance(given, str) and given == NO_CODES else entries(given)


def read_data(files: Files, roles: Roles) -> Data:
    """Read the tables, say how, and account for every column."""
    with advised(read_data_unadvised, files, roles):
        return read_data_unadvised(files, roles)


def read_predictors_alone(location: Location, predictors: Sequence[str]) -> Matrix:
    """Read a complete X that has no responses to go with it."""

    def read(files: Files, roles: Roles) -> Matrix:
        (reading,) = read_tables(Files(files.x), roles)
        note(described(reading))
        table = replace(reading, columns=reading.names("x"))
        x = numeric_columns("predictors", predictors, table, set())
        x.numbers()
        return x

    with advised(read, Files(location), Roles()):
        return read(Files(location), Roles())


def advised(
    read: Callable[[Files, Roles], object], files: Files, roles: Roles
) -> AbstractContextManager[None]:
    """Add to any refusal in this context the advice with which ``read`` is seen to work."""

    def read_again(steps: Sequence[Changes]) -> None:
        changed = files, roles
        for changes in steps:
            for name, value in changes.items():
                changed = _with_option(*changed, name, value)
        read(*changed)

    return advising(read_again)


def read_tables(files: Files, roles: Roles) -> list[Matrix]:
    """Return the reading of X's table, and then those of the others."""
    by_order = roles.match == "order"
    is_one = files.y is None or (files.y.path, files.y.part) == (files.x.path, files.x.part)
    places = [files.x, None if is_one else files.y, files.samples]
    sheets = [open_sheet(place, files.id) for place in places if place is not None]
    _check_id(files, sheets)
    if is_one:
        layouts = [default_labelling(sheets[0]).layout(is_alone=True)]
    else:
        layouts = list(propose_together(sheets[0], sheets[1], by_order))
    if files.samples is not None:
        # It is held against the first table that has ids, whose layout is settled by now.
        k = next((k for k, each in enumerate(layouts) if each.id or each.samples == "columns"), 0)
        settled = replace(sheets[k], layout=layouts[k])
        layouts.append(propose_together(settled, sheets[-1], by_order)[1])
    pairs = zip(sheets, layouts, strict=True)
    return [read_sheet(sheet, layout, files.missing_codes) for sheet, layout in pairs]


def _location(table: Any, name: str, sources: Sources) -> Location | None:
    key = f"{name.lower()}_layout"
    layout = Layout.from_options(getattr(sources, key), option(key))
    if isinstance(table, str | os.PathLike):
        return Location.parse(os.fspath(table), layout, key)
    if table is not None:
        return Location(Path(name), None, layout, key, table)
    if getattr(sources, key):
        raise InputError(f"{option(key)}: there is no such table to apply it to.")
    return None


def read_data_unadvised(files: Files, roles: Roles) -> Data:
    """Read as :func:`read_data` does, but give a refusal its cause alone."""
    readings = read_tables(files, roles)
    for reading in readings:
        note(described(reading))
    return assemble(readings, roles, has_third=files.samples is not None)


def _with_option(files: Files, roles: Roles, name: str, value: Any) -> tuple[Files, Roles]:
    """Apply an option as it is printed."""
    if name.endswith("_layout"):
        table = name.removesuffix("_layout")
        place = getattr(files, table)
        layout = Layout.parse(value, name).completed_by(place.layout)
        return replace(files, **{table: replace(place, layout=layout)}), roles
    holder = files if hasattr(files, name) else roles
    is_list = isinstance(getattr(holder, name), list | tuple)
    changed = replace(holder, **{name: codes_of(value) if is_list else value})  # type: ignore[arg-type]
    return (changed, roles) if isinstance(changed, Files) else (files, changed)


def _check_id(files: Files, sheets: list[Sheet]) -> None:
    if files.id is not None and not any(sheet.has_the_key for sheet in sheets):
        names, source = sheets[0].grid.columns, sheets[0].source
        if names is None:
            raise InputError(f"{option('id', files.id)}: {source} has no header.")
        raise unknown_column(option("id", files.id), files.id, source, names)
