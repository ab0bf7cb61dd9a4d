"""The committed results are what today's code and configs give."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pcsrrr_sim.study.config.study import read_study
from pcsrrr_sim.study.records import LEADING_METRICS, as_text
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.storage.folder import read_results
from pcsrrr_sim.study.storage.manifest import manifest_of
from tests.helpers import CHIN07, REAL_DATA, ROOT

FULL = ROOT / "results" / "full-study"
SIMULATED = [
    *("table1", "table2", "table3", "table4", "relaxed", "rank", "overlap", "equal-footing"),
    *("flat-top", "flat-top-limits", "null-space", "as-printed", "as-printed-3-4"),
    *(f"sensitivity-{each}" for each in ("noise", "rank", "groups", "direction")),
]
ON_REAL_DATA = {  # and the files that each needs
    "table5": ["chin07.rda"],
    "as-printed-5": ["chin07.rda"],
    "real-predictors": ["yeast.RData", "meats.RData", "chin07.rda", "wheat.RData"],
}
STALE = "results/full-study is stale: run `make full-study`"


@pytest.mark.parametrize("name", [*SIMULATED, *ON_REAL_DATA])
def test_some_replicates_come_out_again(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for file in ON_REAL_DATA.get(name, ()):
        source = (CHIN07 if file == "chin07.rda" else REAL_DATA) / file
        if not source.exists():
            pytest.skip(f"{file} is not at hand")
        shutil.copy(source, "data")
    study, results = read_study(ROOT / "configs" / f"{name}.yaml"), read_results(FULL / name)
    manifest = results.manifest
    assert list(manifest["scenarios"]) == list(study.conditions), STALE
    assert manifest["methods"] == manifest_of(study, FULL / name, None)["methods"], STALE
    assert len(results.frame) == len(study.conditions) * study.replicates * len(study.methods)

    conditions = list(study.conditions.items())
    for (key, condition), replicate in ((conditions[0], 1), (conditions[-1], study.replicates)):
        rows = results.frame[results.frame["replicate"] == replicate]
        for factor, value in condition.values.items():
            rows = rows[rows[factor] == as_text(value)]
        task = Task(condition.scenario, replicate, study.seed, study.folds, study.methods_in(key))
        for label, (record, _) in replace(task, shared=study.shared).run().items():
            row = rows.set_index("method").loc[label]
            # Another processor rounds differently, and so stops elsewhere within the tolerance.
            for metric in set(manifest["metrics"]) & set(LEADING_METRICS):
                margin = {"abs": 0.051} if metric in ("tpr", "tnr") else {"rel": 0.02}
                assert record.values[metric] == pytest.approx(row[metric], **margin), STALE


def test_the_committed_tables_follow_from_the_committed_replicates(cli):
    for folder in FULL.glob("*/manifest.json"):
        assert cli(f"report {folder.parent}").out == (folder.parent / "table.md").read_text("utf-8")
    with_errors = cli(f"report {FULL} --se").out
    assert with_errors == (FULL / "standard-errors.md").read_text("utf-8")
    assert cli(f"compare {FULL} --figures here").out == (FULL / "comparison.md").read_text("utf-8")


def test_every_committed_fit_converged_but_those_of_algorithm_1():
    """`make full-study` accepts the exit status 1 for these, which could hide others."""
    for manifest in FULL.glob("*/manifest.json"):
        fits, name = read_results(manifest.parent).frame, manifest.parent.name
        if name in ("as-printed", "as-printed-3-4"):
            fits = fits.query("not (method == 'Proposed' and status == 'unconverged')")
        assert set(fits["status"]) == {"ok"}, name
