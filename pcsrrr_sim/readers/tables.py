"""A user's files → tables that are read by their proposed layouts, with their rows lined up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pcsrrr_sim.errors import InputError
from pcsrrr_sim.readers.columns import unknown_column
from pcsrrr_sim.readers.layout import Layout
from pcsrrr_sim.readers.matching import match_samples
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.proposing import propose_alone, propose_together
from pcsrrr_sim.readers.sheet import Sheet
from pcsrrr_sim.readers.sources import Location, Reading, open_sheet


@dataclass(frozen=True)
class Files:
    """The files of one analysis, and the options for reading that they share."""

    x: Location
    y: Location | None = None  # None if X's file has the responses too
    samples: Location | None = None  # a third table, of covariates and the like
    id: str | None = None  # the column of ids, in each file that has it
    missing_codes: Sequence[str] = ()


def read_tables(files: Files, by_order: bool, named: Sequence[str] = ()) -> list[Reading]:
    """Return the reading of X's file, and then those of the others. ``named`` columns are used."""
    is_one = files.y is None or (files.y.path, files.y.part) == (files.x.path, files.x.part)
    places = [files.x, None if is_one else files.y, files.samples]
    sheets = [open_sheet(place, files.id) for place in places if place is not None]
    _check_id(files, sheets)
    if is_one:
        layouts = [propose_alone(sheets[0], named)]
    else:
        layouts = list(propose_together(sheets[0], sheets[1], by_order))
    if files.samples is not None:
        # It is held against the first file that has ids, whose layout is settled by now.
        k = next((k for k, each in enumerate(layouts) if each.id or each.samples == "columns"), 0)
        settled = replace(sheets[k], layout=layouts[k])
        layouts.append(propose_together(settled, sheets[-1], by_order)[1])
    return [
        Reading.of(sheet, with_codes(layout, files.missing_codes))
        for sheet, layout in zip(sheets, layouts, strict=True)
    ]


def line_up(readings: list[Reading], files: Files, by_order: bool, drop: bool) -> list[Matrix]:
    """Return the tables with the same samples in the same rows, in the order of the first."""
    tables = [readings[0].table]
    for reading in readings[1:]:
        k = next((k for k, table in enumerate(tables) if table.ids), 0)
        is_third = files.samples is not None and reading is readings[-1]
        known = replace(readings[k], table=tables[k])
        matching = match_samples(known, reading, by_order, drop, spare_rows=is_third)
        tables = [table.rows(matching.first) for table in tables]
        tables.append(reading.table.rows(matching.second))
    return tables


def with_codes(layout: Layout, codes: Sequence[str]) -> Layout:
    """Return the layout with further codes for missing values."""
    return replace(layout, missing=tuple(dict.fromkeys([*(layout.missing or ()), *codes])))


def _check_id(files: Files, sheets: list[Sheet]) -> None:
    if files.id is not None and all(sheet.layout.id is None for sheet in sheets):
        names = sheets[0].grid.columns
        if names is None:
            raise InputError(f"--id {files.id}: {sheets[0].source} has no header.")
        raise unknown_column("--id", files.id, sheets[0].source, names)
