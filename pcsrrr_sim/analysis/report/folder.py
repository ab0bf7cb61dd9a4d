"""The folder that a fit is saved in."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path

from pcsrrr_sim.analysis.fit import FitRecord
from pcsrrr_sim.analysis.report import frames
from pcsrrr_sim.analysis.saved import FILE_NAME, SavedModel
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.notes import warn
from pcsrrr_sim.render.formats import as_csv, matrix_csv
from pcsrrr_sim.writing import check_folder, write_file

# These are written with every digit.
_MATRICES = ("coefficients", "intercepts", "scores", "loadings", "predictions")
_TABLES = (*_MATRICES, "importance", "assessment", "stability", "sets")
_PREDICTIONS = "predictions.csv"


def check_is_safe(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder that cannot be written, or in which a fit would replace its own input."""
    check_folder(folder)
    written = {(folder / f"{name}.csv").resolve() for name in _TABLES}
    for path in inputs:
        if path.resolve() in written:
            raise InputError(f"{folder}: saving there would replace {path}. Choose another folder.")


def save(record: FitRecord, model: SavedModel, folder: Path) -> None:
    """Write a fit's model, tables, figures and page."""
    from pcsrrr_sim.analysis.report.page import FIGURES, page  # matplotlib is slow to load

    check_is_safe(folder, record.files)
    write_file(folder / FILE_NAME, model.as_json())
    tables = frames.tables(record.analysis, model)
    stale = [f"{name}.csv" for name in _TABLES if name not in tables]
    if _is_the_users(folder / _PREDICTIONS):
        if _PREDICTIONS in stale:
            stale.remove(_PREDICTIONS)
        else:
            kept = (folder / _PREDICTIONS).rename(_free_name(folder))
            warn(f"{folder / _PREDICTIONS} was not written by a fit, and is kept as {kept.name}.")
    stale += [f"{name}.{ending}" for name in FIGURES for ending in ("png", "pdf")]
    for name in stale:  # an earlier fit's would be taken for this one's
        (folder / name).unlink(missing_ok=True)
    for name, table in tables.items():
        write_file(
            folder / f"{name}.csv", matrix_csv(table) if name in _MATRICES else as_csv(table)
        )
    text, pictures = page(record)
    for picture in pictures:
        picture.save(folder)
    write_file(folder / "report.html", text)


def _is_the_users(path: Path) -> bool:
    """Say whether a file lacks the folds of held-out predictions, as the output of predict does."""
    if not path.is_file():
        return False
    headers = tuple(f"sample,{name},".encode() for name in (frames.FOLD, frames.OUTER_FOLD))
    with path.open("rb") as file:
        return not file.readline().startswith(headers)


def _free_name(folder: Path) -> Path:
    """Return a place for the user's own predictions, at which nothing is kept yet."""
    endings = ("" if number == 1 else f"-{number}" for number in count(1))
    places = (folder / f"your-predictions{ending}.csv" for ending in endings)
    return next(place for place in places if not place.exists())
