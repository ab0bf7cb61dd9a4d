"""The folder that a fit is saved in."""

from collections.abc import Sequence
from pathlib import Path

from pcsrrr_sim.analysis.fit import FitRecord
from pcsrrr_sim.analysis.report import frames
from pcsrrr_sim.analysis.saved import FILE_NAME, SavedModel
from pcsrrr_sim.render.formats import as_csv, matrix_csv
from pcsrrr_sim.writing import check_folder, check_inputs_stay, write_results

# These are written with every digit.
_MATRICES = ("coefficients", "intercepts", "scores", "loadings", "predictions")
_TABLES = [f"{name}.csv" for name in (*_MATRICES, "importance", "assessment", "stability", "sets")]


def check_is_safe(folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot be written, or in which a fit would replace its own input."""
    check_folder(folder)
    check_inputs_stay([folder / name for name in _TABLES], inputs)


def save(record: FitRecord, model: SavedModel, folder: Path) -> None:
    """Write a fit's model, tables, figures and page. An earlier fit's go to ``earlier``."""
    from pcsrrr_sim.analysis.report.page import FIGURES, page  # matplotlib is slow to load

    check_is_safe(folder, record.files)
    text, pictures = page(record)
    figures = [f"{name}.{ending}" for name in FIGURES for ending in ("png", "pdf")]
    files: dict[str, str | bytes | None] = {FILE_NAME: model.as_json(), "report.html": text}
    files |= dict.fromkeys([*_TABLES, *figures])  # an earlier fit's would be taken for this one's
    for name, table in frames.tables(record.analysis, model).items():
        files[f"{name}.csv"] = matrix_csv(table) if name in _MATRICES else as_csv(table)
    for picture in pictures:
        files |= picture.files
    write_results(folder, files)
