"""One analysis of a user's data, for Python and for the command line alike."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.fit import FitRecord, analyse, read_options, saved_model
from pcsrrr_sim.analysis.report import summary, tables
from pcsrrr_sim.analysis.report.folder import check_is_safe, result_frames, save
from pcsrrr_sim.analysis.saved import SavedModel, coefficients, predictions, scores
from pcsrrr_sim.common.arrays import Members
from pcsrrr_sim.common.messages import InputError, collected, option, options, suggest, warn
from pcsrrr_sim.common.options import PREDICTING_OPTIONS, Roles
from pcsrrr_sim.models.grouping import members_of
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.models.tuned import Tuned
from pcsrrr_sim.readers.formats.frames import name_of
from pcsrrr_sim.readers.groups import groups_of, read_groups
from pcsrrr_sim.readers.new_data import read_new_samples
from pcsrrr_sim.readers.pairing.data import Data
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.tables import Files, read_data
from pcsrrr_sim.render.plain import escape, markdown

if TYPE_CHECKING:
    from matplotlib.figure import Figure


TableLike = Any  # a data frame, an array, or a file's name
ColumnNames = str | Sequence[str] | None
Grid = float | Sequence[float] | None
Counts = int | Sequence[int] | None
Layouts = Mapping[str, Any] | str | Sequence[str] | None


@dataclass(frozen=True, repr=False)
class FittedModel:
    """A model that predicts from new samples. :func:`load_model` returns one."""

    _saved: SavedModel

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each predictor and covariate, and a column for each response."""
        return coefficients(self._saved)

    @property
    def intercepts(self) -> pd.Series:
        """One for each response."""
        return pd.Series(self._saved.intercepts, self._saved.responses)

    def predict(
        self, new: TableLike, interval: float | None = None, **reading: Any
    ) -> pd.DataFrame:
        """Predict the responses of new samples, whose columns are matched by name.

        Parameters
        ----------
        new : DataFrame, array or file name
        interval : float, optional
            Add the columns ``NAME_lower`` and ``NAME_upper`` at this level, such as 0.9.
            It needs a fit with ``assess``.
        **reading
            ``samples``, ``id``, ``missing_codes``, ``x_layout`` or ``samples_layout``, as in
            :func:`fit`.

        Returns
        -------
        DataFrame
            With the index of ``new``.
        """
        return predictions(self._saved, *self._read(new, reading), interval)

    def transform(self, new: TableLike, **reading: Any) -> pd.DataFrame:
        """Return the latent factors of new samples, as ``predict --scores`` does."""
        return scores(self._saved, *self._read(new, reading))

    def __repr__(self) -> str:
        saved = self._saved
        return f"<model of {len(saved.responses)} responses on {len(saved.predictors)} predictors>"

    def _read(self, new: TableLike, given: Mapping[str, Any]) -> tuple[np.ndarray, pd.Index]:
        for name in given.keys() - PREDICTING_OPTIONS.keys():
            raise TypeError(f"There is no keyword {name!r}. {suggest(name, PREDICTING_OPTIONS)}")
        X, table = read_new_samples(Files.of(new, None, given), self._saved.wanted)
        is_as_given = isinstance(new, pd.DataFrame) and len(new) == len(X)
        return X, new.index if is_as_given else pd.Index(table.ids or range(len(X)))


@dataclass(frozen=True, repr=False)
class FitResult(FittedModel):
    """What :func:`fit` returns. Its tables are those of the files that the command writes."""

    record: FitRecord  # for the command line; not part of the public interface
    _labels: Mapping[str, Any] = field(default_factory=dict)  # a frame's own, by their text

    @property
    def estimator(self) -> Tuned:
        """The fitted scikit-learn estimator. Its last columns are the covariates'."""
        return self.record.analysis.estimator

    @property
    def converged(self) -> bool:
        """Whether every fit did, in the assessment and the half-samples too."""
        return self.record.analysis.converged

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each predictor and covariate, and a column for each response."""
        return self._table("coefficients")

    @property
    def importance(self) -> pd.DataFrame:
        """Each predictor's importance, any probability, and its weight in each factor."""
        return self._table("importance")

    @property
    def scores(self) -> pd.DataFrame:
        """Each sample's latent factors."""
        return self._table("scores")

    @property
    def loadings(self) -> pd.DataFrame:
        """How each response follows each factor."""
        return self._table("loadings")

    @property
    def assessment(self) -> pd.DataFrame | None:
        """Each response's R² in nested cross-validation; None without ``assess``."""
        return self._table("assessment")

    @property
    def predictions(self) -> pd.DataFrame | None:
        """Each sample's outer fold, and its predictions when held out; None without ``assess``."""
        return self._table("predictions")

    @property
    def stability(self) -> pd.DataFrame | None:
        """How often each predictor is selected in half-samples; None without ``stability``."""
        return self._table("stability")

    @property
    def sets(self) -> pd.DataFrame | None:
        """A row for each member of a credible set; None without ``sets=True``."""
        return self._table("sets")

    def summary(self) -> str:
        """Return what the command prints, as Markdown."""
        analysis = self.record.analysis
        lines = "".join(f"{escape(f'- {line}')}\n" for line in summary.summary_lines(analysis))
        return f"{lines}\n{markdown(tables.main_tables(analysis))}"

    def plot(self, name: str = "profile") -> "Figure":
        """Draw one of the page's figures.

        A figure has the name of its file, such as ``profile``, ``biplot`` or ``cv-curve``. A model
        with no predictor to name, or with one rank, lacks some.
        """
        from pcsrrr_sim.analysis.report.page import figures

        found = {each.name: each for each in figures(self.record.analysis)}
        if name not in found:
            raise InputError(f"This fit has no figure {name!r}. {suggest(name, found)}")
        return found[name].figure()

    def save(self, folder: str | os.PathLike[str] = "results/fit") -> None:
        """Write the command's folder: the model, the tables, the figures and ``report.html``."""
        save(self.record, self._saved, Path(folder))

    def __repr__(self) -> str:
        return "\n".join(summary.summary_lines(self.record.analysis))

    def _repr_html_(self) -> str:
        from pcsrrr_sim.analysis.report.page import digest

        return digest(self.record)

    def _table(self, name: str) -> Any:
        table = result_frames(self.record.analysis, self._saved).get(name)
        return None if table is None else table.rename(index=self._labels.get(name, {}))


def fit(
    X: TableLike,
    Y: TableLike = None,
    *,
    responses: ColumnNames = None,
    predictors: ColumnNames = None,
    covariates: ColumnNames = None,
    categories: ColumnNames = None,
    folds_by: str | None = None,
    time: str | None = None,
    weights: str | None = None,
    colour_by: str | None = None,
    samples: TableLike = None,
    groups: Any = None,
    match: str = "id",
    drop_incomplete: bool = False,
    impute: str | None = None,
    id: ColumnNames = None,
    missing_codes: Sequence[str | float] | str | None = None,
    x_layout: Layouts = None,
    y_layout: Layouts = None,
    samples_layout: Layouts = None,
    model: str = "pcsrrr",
    rank: Counts | str = None,
    theta: Grid = None,
    alpha: Grid = None,
    relax: bool = False,
    relax_theta: Grid = None,
    relax_ridge: Grid = None,
    free_components: Counts = None,
    relax_free_components: Counts = None,
    rule: str | None = None,
    standardize: bool = True,
    scale_y: bool = True,
    independent: bool = False,
    assess: int | None = None,
    sets: bool = False,
    stability: int | None = None,
    stability_cap: int | None = None,
    jobs: int | None = None,
    null_space: str | None = None,
    lam_min_ratio: float | None = None,
    max_iter: int | None = None,
    early_stop: bool = True,
    folds: int = 5,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
) -> FitResult:
    """Tune and fit a model to your data, exactly as ``pcsrrr-sim fit`` does.

    Each option of the command is a keyword here, with the same default. These are the ones
    that most analyses need.

    Parameters
    ----------
    X, Y : DataFrame, array or file name
        The predictors and the responses. Frames are paired by their index. Without Y, X has the
        ``responses`` too.
    responses, predictors, covariates : str or list of str
        Columns, by name, glob (``"y*"``) or range (``"fat:protein"``). Covariates are not
        penalised, and may be categorical.
    folds_by, time, weights : str
        The column of the subjects, of the times, or of the rows' weights.
    groups : mapping, Series, list or file name
        Each group's predictors, or each predictor's group.
    model : {"pcsrrr", "srrr", "errr", "mlasso", "melastic"}
    rank : int or list of int
        By default it is tuned.
    standardize, scale_y : bool
        Scale the predictors, or the responses, so that their units play no part. Both are on.
    independent : bool
        Shuffle the rows into folds, even if they look like copies, subjects or a series.
    impute : {"mean"}
        Fill missing predictors. Missing responses need no option.
    assess : int
        Test the whole procedure by nested cross-validation, with so many outer folds.
    sets : bool
        Find credible sets of predictors.
    stability : int
        Count selections in so many half-samples.
    out : path
        Save the result there. Unlike the command, Python writes nothing unless asked.

    Returns
    -------
    FitResult

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says where, and what would work.
    """
    given = dict(locals())
    defaults = fit.__kwdefaults__ or {}
    stated = {k: _plain(k, given[k]) for k in defaults if given[k] is not None and k != "out"}
    stated = {k: v for k, v in stated.items() if v != defaults[k] or k == "seed"}
    names = [
        repr(Path(t).name) if _is_name(t) else n for n, t in (("X", X), ("Y", Y)) if t is not None
    ]
    result = run(X, Y, given, f"pcsrrr_sim.fit({', '.join(names)}, {options(stated)})")
    for message in summary.fit_warnings(result.record.analysis):
        warn(message)
    if out is not None:
        result.save(out)
    return result


def run(X: TableLike, Y: TableLike, given: Mapping[str, Any], command: str) -> FitResult:
    """Read, analyse and warn. ``given`` has every option, and ``command`` would repeat it."""
    asked = read_options(given)
    tables_given = (X, Y, given["samples"], given["groups"])
    files = [Location.parse(os.fspath(each)).path for each in tables_given if _is_name(each)]
    if given["out"] is not None:
        check_is_safe(Path(given["out"]), files)
    with collected() as notes:
        data = read_data(Files.of(X, Y, given), Roles.of(given))
        analysis = analyse(data, _groups(given["groups"], data), asked)
    request = {k: _plain(k, v) for k, v in given.items() if k in (fit.__kwdefaults__ or ())}
    warned = [each.text for each in notes if each.is_warning]
    record = FitRecord(analysis, [each.text for each in notes], command, files, warned)
    return FitResult(saved_model(analysis, request), record, _own_labels(X))


def load_model(folder: str | os.PathLike[str]) -> FittedModel:
    """Read the model that ``fit`` saved, from its folder or its ``model.json``. It runs no code."""
    return FittedModel(SavedModel.load(Path(folder)))


def _groups(given: Any, data: Data) -> Members:
    names = data.x.names("x")
    if given is None or _is_name(given):
        return read_groups(Location.parse(os.fspath(given)), names) if given else {}
    if isinstance(given, pd.DataFrame):  # a column of groups, and perhaps one of predictors
        given = given.set_index(given.columns[0]) if given.shape[1] > 1 else given
        given = given["group"] if "group" in given else given.iloc[:, 0]
    if isinstance(given, pd.Series) and set(map(name_of, given.index)) & set(names):
        pairs = [(name_of(name), name_of(group)) for name, group in given.dropna().items()]
        return groups_of(pairs, names, option("groups"))
    try:
        members = members_of(given, len(names), names)
    except SettingError as error:
        raise InputError(f"{error}.") from None
    return {name_of(group): columns for group, columns in members.items()}


def _own_labels(X: TableLike) -> dict[str, Any]:
    """Map the text of a frame's labels back to those labels, which may be numbers or dates."""
    if not isinstance(X, pd.DataFrame):
        return {}
    columns = {name_of(each): each for each in X.columns}
    samples = dict(zip(map(str, X.index.to_flat_index().astype(str)), X.index, strict=True))
    return {"coefficients": columns, "scores": samples, "predictions": samples}


def _is_name(table: object) -> bool:
    return isinstance(table, str | os.PathLike)


def _plain(name: str, value: Any) -> Any:
    """Return an option's value as JSON can hold it. A table is only named, with no folder."""
    if name in ("samples", "groups", "out") and _is_name(value):
        return Path(value).name
    if isinstance(value, pd.DataFrame | pd.Series):
        return f"<{type(value).__name__}>"
    if isinstance(value, Mapping):
        return {str(key): _plain("", each) for key, each in value.items()}
    if pd.api.types.is_list_like(value):
        return [_plain("", each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | None) else str(value)
