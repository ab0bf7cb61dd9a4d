"""No command loses a user's file, and what people publish names none of their folders."""

import shutil
from pathlib import Path

import pytest

from pcsrrr_sim.common.text import without_folders
from tests.helpers import ROOT, SMALL, write

FIT = "fit X.csv Y.csv --model mlasso"
SPLITS = "replicates: 2\ndata: {{x: {0}X.csv, y: {0}Y.csv, n_train: 90}}\nmethods: {1}\n"


@pytest.fixture(autouse=True)
def _data(tmp_path):
    for name in ("X.csv", "Y.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)


def holding(folder, text):
    files = (each for each in Path(folder).rglob("[!.]*") if each.is_file())
    return sorted(each.name for each in files if text.encode() in each.read_bytes())


def test_a_fit_keeps_the_whole_of_the_last_one_and_the_users_files(cli):
    cli(f"{FIT} --assess 3")
    predicted = cli("predict results/fit X.csv").out
    write("results/fit/sets.csv", "my own")
    cli(f"{FIT} --rule 1se")
    cli(f"{FIT} --rule 1se")
    (earlier,) = Path("results/fit/earlier").iterdir()
    assert (earlier / "sets.csv").read_text() == "my own"
    assert cli(f"predict {earlier} X.csv").out == predicted
    assert not Path("results/fit/assessment.csv").exists()


def test_a_study_keeps_an_edited_table_and_nothing_that_it_can_make_again(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml --replicates 1")
    cli("report results/small --output results/small/table.md --se --figure paired")
    cli("run small.yaml --replicates 2")
    cli("report results/small --output results/small/table.md --figure paired")
    assert not Path("results/small/earlier").exists()
    write("results/small/table.tex", "edited")
    cli("run small.yaml --replicates 2")
    assert holding("results/small/earlier", "edited") == ["table.tex"]


@pytest.mark.parametrize(
    "line",
    [
        "export results/s --out .",
        "report results/s -o X.csv",
        "report results/s -o s.yaml",
        "report results/s -o results/s/store.sqlite",
        "compare results/s -o results/fit/model.json",
        "predict results/fit X.csv -o results/fit/model.json",
        "predict results/fit X.csv --scores results/s/store.sqlite",
        "predict results/fit X.csv -o X.csv",
    ],
)
def test_no_output_replaces_an_input_a_store_or_a_model(cli, line):
    write("s.yaml", SPLITS.format("", "{O: {model: ols}}"))
    cli("run s.yaml")
    cli(FIT)
    before = {each: each.read_bytes() for each in Path().rglob("*") if each.is_file()}
    cli(line, expect=2)
    assert {each: each.read_bytes() for each in before} == before


def test_a_study_publishes_no_folder_and_no_data_and_still_replays(cli):
    home = Path("home of kim").absolute()
    home.mkdir()
    for name in ("X.csv", "Y.csv"):
        shutil.move(name, home)
    write(home / "code/m.py", "def fit(X, Y):\n    open(__file__ + '.txt')\n")
    methods = "{M: {estimator: 'm:fit', files: ['../*.csv']}, O: {model: ols}}"
    write(home / "code/s.yaml", SPLITS.format(f"{home.as_posix()}/", methods))
    cli(f"run '{home}/code/s.yaml'", expect=1)
    cli(f"report '{Path('results/s').absolute()}' -o results/s/page.html")
    cli("bundle results/s -o supplement")
    assert holding("results", "kim") == holding("supplement", "kim") == []
    assert holding("results", "gene40") == holding("supplement", "gene40") == []
    cli("replay results/s --method O")
    cli("bundle results/s -o whole --with-data")
    cli("run whole/study.yaml --out again --set methods.M=null")


def test_a_fit_publishes_no_folder_and_no_sample(cli):
    Path("kim").mkdir()
    for name in ("X.csv", "Y.csv"):
        shutil.move(name, "kim")
    sample = Path("kim/X.csv").read_text().splitlines()[1].split(",")[0]
    cli(f"fit kim/X.csv {Path('kim/Y.csv').absolute()} --model mlasso --out=kim/fit")
    assert holding("kim/fit", "kim") == []
    assert not {"report.html", "model.json"} & {*holding("kim/fit", sample)}


@pytest.mark.parametrize(
    ("text", "public"),
    [
        ("No such file: '/home/Kim Lee/data/w.txt'", "No such file: 'w.txt'"),
        (r"cannot open C:\Users\kim\w.txt, or ~/w.txt", "cannot open w.txt, or w.txt"),
        ("../../kim/m.R:fit", "m.R:fit"),
        ("n/p is 1/2, so (a)/b/c fails; see https://a.org/b/c", None),
        ("unsupported operand for /: 'a' and/or 'b'", None),
    ],
)
def test_folders_are_taken_out_of_messages(text, public):
    assert without_folders(text) == (public or text)
