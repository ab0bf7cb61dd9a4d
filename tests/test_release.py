"""What users wrote and stored with each release works. Each folder's make.sh names its commit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pcsrrr_sim as pc
from pcsrrr_sim.study.config.study import read_study
from pcsrrr_sim.study.designs.design import BuiltInScenario
from pcsrrr_sim.study.designs.paper import PaperDesign
from pcsrrr_sim.study.methods.fit import method_key
from pcsrrr_sim.study.running.task import Task
from tests.helpers import ROOT, records, stored

SOLVER_REVISIONS = {"0.1.0": 1, "0.2.0": 2, "0.3.0": 3, "0.4.0": 4, "0.5.0": 5}
STUDIES = {"paper": "grouped=true", "plugin": "n=30", "splits": "n_train=30"}


@pytest.fixture(autouse=True, params=SOLVER_REVISIONS)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / f"tests/data/release-{request.param}", tmp_path, dirs_exist_ok=True)
    return request.param


def error_of(frame):
    return frame["mspe" if "mspe" in frame else "mse_y"]


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_is_reported(cli, name, release):
    def rows(text):
        return [line for line in text.splitlines() if line.startswith("|")]

    shown = cli(f"report studies/{name} {'--digits 4' if release == '0.1.0' else ''}").out
    assert rows(shown) == rows(Path(f"studies/{name}/table.md").read_text("utf-8"))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_is_replayed(cli, name):
    finished = cli(f"replay studies/{name} --scenario {STUDIES[name]} --replicate 2")
    lines = [line.split() for line in finished.out.splitlines()]
    errors = [float(words[1]) for words in lines if words[0] in ("mse_y:", "mspe:")]
    old = records(f"studies/{name}").query(STUDIES[name].replace("=true", "").replace("=", "=="))
    np.testing.assert_allclose(errors, error_of(old.query("replicate == 2")), rtol=0.01)
    assert "has changed" not in finished.err


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_grows_into_what_a_fresh_run_gives(cli, name):
    old = records(f"studies/{name}")
    cli(f"run {name}.yaml --replicates 3 --out studies")
    cli(f"run {name}.yaml --replicates 3 --out fresh")
    grown = records(f"studies/{name}")
    assert_frame_equal(grown[old.columns], records(f"fresh/{name}")[old.columns], rtol=1e-5)
    np.testing.assert_allclose(error_of(grown.query("replicate < 3")), error_of(old), rtol=0.01)


@pytest.mark.parametrize("release", list(SOLVER_REVISIONS)[:-1], indirect=True)
def test_fits_that_need_no_solver_are_not_computed_again(cli):
    run = "run plugin.yaml --replicates 3 --out studies"
    assert "computed 2 fits" in cli(f"{run} --set methods.Shrunk=null").err
    assert "4 of Shrunk's fits again" in cli(run).err  # their CV may not have pooled its errors


def test_a_saved_model_predicts(cli, release):
    arguments = {"0.1.0": "X.csv", "0.2.0": "table.csv"}.get(release, "table.csv --interval 0.8")
    cli(f"predict model {arguments} --output now.csv")
    assert_frame_equal(pd.read_csv("now.csv"), pd.read_csv("model/predictions.csv"))


@pytest.mark.parametrize("release", ["0.4.0"], indirect=True)
@pytest.mark.parametrize("name", [*STUDIES, "gaussian", "planted"])
def test_every_stored_fit_is_computed_alike_on_the_same_data(cli, name):
    old = records(f"studies/{name}")
    cli(f"run {name}.yaml --out studies")
    cli(f"run {name}.yaml --out fresh")
    error = "mspe" if name == "splits" else "mse_y"
    for folder in ("studies", "fresh"):
        np.testing.assert_allclose(records(f"{folder}/{name}")[error], old[error], rtol=0.01)


@pytest.mark.parametrize("release", list(SOLVER_REVISIONS)[:-1], indirect=True)
def test_fits_of_an_earlier_solver_are_kept_apart(cli):
    before, table = stored("studies/paper"), Path("studies/paper/replicates.csv").read_bytes()
    assert "an earlier solver" in cli("run paper.yaml --out studies").err
    assert stored("studies/paper") > before
    assert [
        each.read_bytes() for each in Path("studies/paper").glob("earlier/*/replicates.csv")
    ] == [table]
    runs = json.loads(Path("studies/paper/manifest.json").read_text("utf-8"))["runs"]
    assert runs[-1]["fits"] == stored("studies/paper") - before


@pytest.mark.parametrize("release", ["0.1.0"], indirect=True)
def test_a_store_of_format_1_gains_the_metrics_of_selection(cli):
    assert "measured" in cli("run plugin.yaml --out studies").err
    cli("run plugin.yaml --out fresh")
    columns = ["fdr", "f1", "mcc"]
    assert_frame_equal(records("studies/plugin")[columns], records("fresh/plugin")[columns])


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0", "0.4.0", "0.5.0"], indirect=True)
def test_stored_shards_merge(cli):
    cli("merge shards --out merged")
    old = records("studies/plugin")
    assert_frame_equal(records("merged/plugin")[old.columns], old)


def test_settings_added_since_leave_the_keys_alone(release):
    study = read_study(Path("paper.yaml"))
    manifest = json.loads(Path("studies/paper/manifest.json").read_text("utf-8"))
    assert list(study.scenarios) == list(manifest["scenarios"])
    for label, method in study.methods_in(next(iter(study.scenarios))).items():
        revision = SOLVER_REVISIONS[release] if label != "Mean" else 1
        assert method_key(method, revision) == manifest["methods"][label]["key"]


@pytest.mark.parametrize("release", ["0.2.0"], indirect=True)
def test_a_key_that_a_design_gains_leaves_its_stream_alone():
    class Later(PaperDesign):
        skew: float = 0.0

    designs = (
        PaperDesign(grouped=False, p=20, n=30, tau=0.2),
        Later(grouped=False, p=20, n=30, tau=0.2),
        Later(grouped=False, p=20, n=30, tau=0.2, skew=1),
    )
    now, later, skewed = (Task(BuiltInScenario(each), 1, 1, 5, {}).draw()[0].X for each in designs)
    np.testing.assert_array_equal(now, later)
    assert not np.array_equal(now, skewed)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"], indirect=True)
def test_stored_fits_with_no_checksum_are_not_mixed_with_other_data(cli, monkeypatch):
    Path("site").mkdir()
    scale = "import numpy; eye = numpy.eye; numpy.eye = lambda *a, **k: eye(*a, **k) * len(a)"
    Path("site/sitecustomize.py").write_text(scale)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()))
    assert "the generator draw no longer gives" in cli("run plugin.yaml --out studies").err


@pytest.mark.parametrize("release", ["0.5.0"], indirect=True)
def test_a_store_that_users_numbers_had_broken_opens_with_its_fits(cli):
    assert "computed" not in cli("run broken.yaml --out studies").err
    assert records("studies/broken")["reported_warning"].dropna().tolist() == [0, 0]


@pytest.mark.parametrize("release", ["0.5.0"], indirect=True)
def test_a_non_linear_methods_stored_error_moves_to_its_column(cli):
    old = records("studies/varied").query("method == 'Bent'")
    bent = pc.load_study("studies/varied").replicates.query("method == 'Bent'")
    assert bent["mse_y"].isna().all()
    assert bent["prediction_error_train"].tolist() == old["mse_y_train"].tolist()
    cli("report studies/varied --metric bic,relative_error,prediction_error")
    assert (
        "computed"
        not in cli("run varied.yaml --out studies --set metrics.prediction_error=null").err
    )
    now = records("studies/varied")
    assert now.query("method == 'Bent'")["prediction_error"].tolist() == old["mse_y"].tolist()
    assert now["prediction_error"].notna().all()


@pytest.mark.parametrize("release", ["0.5.0"], indirect=True)
def test_a_model_of_format_1_predicts(cli):
    cli("predict plain X.csv --output now.csv")
    assert_frame_equal(pd.read_csv("now.csv"), pd.read_csv("plain/predictions.csv"))
