"""What is known to be outdated never comes back, and nothing good is thrown away."""

from pathlib import Path

import numpy as np
import pytest

from pcsrrr_sim import solver
from tests.helpers import records, write

OWN = """\
from pathlib import Path
import numpy as np

def read(name):
    text = Path(name).read_text()
    if text == "full":
        raise MemoryError
    return float(text)

def fit(X, Y):
    return X.T @ Y / read("method")

def size(coef, data):
    return read("metric") * abs(coef).sum()

def draw(rng, n):
    X, B = rng.normal(size=(n, 3)), np.ones((3, 2))
    return dict(X=X, Y=X @ B + read("generator") * rng.normal(size=(n, 2)), B=B, X_test=X)
"""
STUDY = """\
replicates: 2
design: {generator: "own:draw", n: [20, 30]}
methods: {M: {estimator: "own:fit"}}
metrics: {size: "own:size"}
"""
NARROW = "--set design.n=20 --replicates 1"


@pytest.fixture(autouse=True)
def _study(cli):
    write("own.py", OWN)
    write("small.yaml", STUDY)
    for name in ("method", "metric", "generator"):
        write(name, "10")


@pytest.mark.parametrize(
    ("changed", "options"),
    [("method", "--recompute M --no-spot-check"), ("method", ""), ("metric", "")],
)
def test_a_narrow_run_invalidates_the_whole_store(cli, changed, options):
    cli("run small.yaml")
    before = records()["size"]
    write(changed, "20")
    cli(f"run small.yaml {NARROW} {options}")
    cli("run small.yaml --no-spot-check")
    np.testing.assert_allclose(records()["size"] / before, 2 if changed == "metric" else 0.5, 1e-6)


@pytest.mark.parametrize("name", ["method", "metric", "generator"])
def test_a_failure_in_the_spot_check_stops_the_run_and_loses_nothing(cli, name):
    cli("run small.yaml")
    before = Path("results/small/replicates.csv").read_bytes()
    Path(name).unlink()
    said = cli("run small.yaml", expect=1).err
    assert f"the {name} " in said
    assert "--no-spot-check" in said
    write(name, "10")
    assert "nothing to compute" in cli("run small.yaml").err
    assert Path("results/small/replicates.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["method", "metric", "generator"])
def test_what_ran_out_of_memory_is_tried_again(cli, name):
    write(name, "full")
    cli("run small.yaml", expect=int(name != "metric"))
    write(name, "10")
    cli("run small.yaml --no-spot-check")
    assert records()["size"].notna().all()


def test_a_merge_takes_the_later_measurement(cli):
    def run_shards():
        for number in (1, 2):
            cli(f"run small.yaml --shard {number}/2 --out parts")

    def merged():
        cli("merge parts --out results")
        return records()["size"]

    run_shards()
    first = merged()
    write("metric", "20")
    run_shards()
    np.testing.assert_allclose(merged(), 2 * first, 1e-6)
    write("metric", "30")
    cli("run small.yaml")
    np.testing.assert_allclose(merged(), 3 * first, 1e-6)


def test_what_a_shard_invalidated_leaves_the_merged_store(cli):
    cli("run small.yaml --shard 1/1 --out parts")
    cli("merge parts --out results")
    before = records()["size"]
    write("method", "20")
    cli(f"run small.yaml --shard 1/1 --out parts {NARROW}")
    cli("merge parts --out results")
    cli("run small.yaml --no-spot-check")
    np.testing.assert_allclose(records()["size"], before / 2, 1e-6)


def test_rrr_follows_the_solvers_revision(cli, monkeypatch):
    run = "run small.yaml --set metrics=null --set 'methods={R: {model: rrr}, O: {model: ols}}'"
    cli(run)
    monkeypatch.setattr(solver, "REVISION", solver.REVISION + 1)
    assert "computed 4 fits" in cli(run).err
