"""Studies from Python: run one, or load one, and get DataFrames."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pcsrrr_sim.common.messages import InputError, note, plural, some_of, suggest, warn
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.common.progress import show_progress
from pcsrrr_sim.common.workers import count_jobs
from pcsrrr_sim.render.formats import Form
from pcsrrr_sim.solver.warmup import check_compiler
from pcsrrr_sim.study.config.study import Study, read_design, read_study
from pcsrrr_sim.study.records import as_text
from pcsrrr_sim.study.report.documents import find_studies, folder_tables, tables_of
from pcsrrr_sim.study.report.estimates import Summary
from pcsrrr_sim.study.report.tables.results import study_tables
from pcsrrr_sim.study.report.view import views_of
from pcsrrr_sim.study.running.local import LocalWorkers, Workers
from pcsrrr_sim.study.running.plan import RunOptions
from pcsrrr_sim.study.running.runner import complete, folder_of
from pcsrrr_sim.study.storage.folder import Results
from pcsrrr_sim.study.storage.manifest import manifest_of
from pcsrrr_sim.study.storage.writing import open_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MAX_WARNINGS = 5  # of each kind, about one study


@dataclass(frozen=True, repr=False)
class StudyResults:
    """What :func:`run_study` and :func:`load_study` return."""

    _results: Results

    @property
    def folder(self) -> Path:
        return self._results.folder

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each scenario, replicate and method, as in ``replicates.csv``."""
        frame = self._typed(self._results.frame)
        return frame.assign(converged=frame["converged"] == "true")

    def summary(
        self,
        reference: str | None = None,
        *,
        summary: Summary = "mean",
        relative_to: str | None = None,
    ) -> pd.DataFrame:
        """Return a row for each scenario, method and metric: its mean, standard error and counts.

        ``summary="median"`` gives medians. With a ``reference`` method, add the paired difference
        from it, and with ``relative_to`` the ratio to one, each with its 95% interval.
        """
        options = ReportOptions.of(
            {"reference": reference, "summary": summary, "relative_to": relative_to}
        )
        return self._typed(views_of([self._results], options)[0].tidy())

    def table(self, format: str = "markdown", **options: Any) -> str:
        """Return the study's table as "markdown", "latex", "html", "csv" or "number".

        The options are those of ``pcsrrr-sim report``, such as ``se=True``,
        ``metric=["mse_y"]``, ``scenario="n=100"`` or ``name={"tau": "Sparsity"}``.
        """
        asked = ReportOptions.of(options | {"format": format})
        views = views_of([self._results], asked)
        if format != "html":
            return tables_of(views, Form.of(asked))
        from pcsrrr_sim.render.page import fragment

        return fragment([], study_tables(views[0]))

    def plot(self, kind: str = "error", **options: Any) -> "Figure":
        """Draw a figure of the study's page, with the options of :meth:`table`.

        The kinds are those of ``pcsrrr-sim report --figure``. If one takes several pages, this is
        the first, and ``scenario`` chooses others.
        """
        from pcsrrr_sim.render.page import specs_in
        from pcsrrr_sim.study.report.page import report_sections

        views = views_of([self._results], ReportOptions.of(options | {"figure": kind}))
        return specs_in(report_sections(views))[0].figure()

    def _repr_html_(self) -> str:
        return self.table("html")

    def __repr__(self) -> str:
        results = self._results
        counts = ", ".join(f"{n:,} {s}" for s, n in results.frame["status"].value_counts().items())
        return f"<study {results.name!r} in {self.folder}: {counts or 'no fits'}>"

    def _typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give the scenarios' columns the values that the config has, in place of their text."""
        scenarios, frame = self._results.manifest["scenarios"].values(), frame.copy()
        for name in self._results.factors:
            column = f"design_{name}" if f"design_{name}" in frame else name
            frame[column] = frame[column].map({as_text(s[name]): s[name] for s in scenarios}.get)
        return frame


def run_study(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] = "results",
    jobs: int | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    recompute: Sequence[str] = (),
    retry_failed: bool = False,
    spot_check: bool = True,
) -> StudyResults:
    """Run a study as ``pcsrrr-sim run`` does, computing only what ``out``/name lacks.

    ``config`` is a YAML file, or a dict of the same keys. In a dict, a class or a function may
    stand wherever a config has ``module:name``. Bad input raises :class:`InputError`. Fits that
    fail are recorded and warned of, and raise nothing. Before results of your own code are reused,
    a few are computed again and compared, unless ``spot_check`` is false.
    """
    given = config if isinstance(config, Mapping) else Path(config)
    study, workers = read_study(given, (), replicates, seed), LocalWorkers(count_jobs(jobs))
    labels = [recompute] if isinstance(recompute, str) else recompute
    options = RunOptions(retry_failed, labels, spot_check=spot_check)
    options.check([study])
    results = run(study, Path(out), workers, options)
    warn_of_troubles(results)
    return StudyResults(results)


def run(study: Study, out: Path, workers: Workers, options: RunOptions) -> Results:
    """Run a checked study, showing its progress, and say what was done."""
    check_compiler()
    start, path = time.monotonic(), folder_of(study, out, options)
    manifest = manifest_of(study, path, options.shard)
    with (
        open_folder(path, manifest, folder_tables) as folder,
        show_progress(study.name) as progress,
    ):
        for content in filter(None, (each.content for each in study.inputs.values())):
            folder.keep(content)
        results, plan = complete(study, folder, workers, options, progress)
    work = []
    if plan.total("fit"):
        work.append(f"computed {plural(plan.total('fit'), 'fit')}")
    if plan.total("measure"):
        work.append(f"measured {plural(plan.total('measure'), 'stored fit')}")
    took = f"{' and '.join(work)} in {time.monotonic() - start:.0f} s"
    note(f"{study.name}: {took if work else 'nothing to compute'}. Results are in {path}.")
    return results


def warn_of_troubles(results: Results) -> None:
    """Warn of the fits that gave a warning, failed or did not converge."""
    for name in results.manifest["config"]["report"]["metrics"] or ():
        if name not in results.metrics:
            warn(f"report.metrics: no method has returned {name}. {suggest(name, results.metrics)}")
    for method, rows in list(results.warned.groupby("method", sort=False))[:MAX_WARNINGS]:
        first = rows.iloc[0]["warning"]
        warn(f"{plural(len(rows), 'fit')} of {method} gave a warning. The first: {first}")
    kinds = list(results.troubles.groupby(["method", "status"], sort=False))
    for (method, status), rows in kinds[:MAX_WARNINGS]:
        fate, first = "failed" if status == "failed" else "did not converge", rows.iloc[0]
        warn(
            f"{plural(len(rows), 'fit')} of {method} {fate}. The first: {first['message']}\n"
            f"  To replay it: {results.replay_command(first, str(results.folder))}"
        )
    if kinds:
        note(f"{results.folder / 'replicates.csv'} has each one's scenario and message.")


def simulate(rng: np.random.Generator | int | None = None, **design: Any) -> dict[str, Any]:
    """Draw one data set from a built-in design.

    Parameters
    ----------
    rng : Generator or int, optional
        The source of random numbers, or a seed.
    **design
        One value for each key of a config's ``design``, such as ``p=200, n=100, tau=0.1, snr=2``.
        ``generator="gaussian"`` or ``"planted"`` chooses another design than the paper's.

    Returns
    -------
    dict
        ``X`` (n, p), ``Y`` (n, q), ``B`` (p, q), ``X_test``, ``groups`` and ``error_sd``. A
        generator of your own may return it as it is.
    """
    draw = read_design(design).draw(np.random.default_rng(rng), 0)
    data = {"X": draw.X, "Y": draw.Y, "B": draw.B, "X_test": draw.X_test}
    return data | {"groups": draw.groups_for_users()} | draw.extras


def load_study(folder: str | os.PathLike[str]) -> StudyResults:
    """Read a study's folder. This runs none of its code."""
    first, *others = find_studies([Path(folder)])
    if others:
        names = some_of(each.name for each in (first, *others))
        raise InputError(f"{folder}: holds the studies {names}. Give the folder of one.")
    return StudyResults(first)
