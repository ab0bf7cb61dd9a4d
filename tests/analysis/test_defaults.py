"""With no option, a fit is right or is refused."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcsrrr_sim as pc
from pcsrrr_sim.analysis import dependence
from pcsrrr_sim.analysis.procedure import Procedure
from pcsrrr_sim.analysis.report.methods import paragraph

QUICK = {"responses": "y*", "model": "mlasso", "jobs": 1}
pytestmark = pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")


def table(x, y):
    frame = pd.DataFrame(x).add_prefix("x").join(pd.DataFrame(y).add_prefix("y"))
    return frame.rename(index="s{}".format).rename_axis("sample")


def with_signal(n=80, p=20, q=3):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, p))
    return table(x, x[:, :3] @ rng.choice([-1.0, 1.0], (3, q)) + rng.normal(size=(n, q)))


def scanned(samples, times, seed=0, error=0.05):
    rng = np.random.default_rng(seed)
    which = rng.permutation(samples * times) // times
    x, y = rng.normal(size=(samples, 40))[which], rng.normal(size=(samples, 3))[which]
    return table(x + error * rng.normal(size=x.shape), y), which


def procedure_of(result):
    return result.record.analysis.findings.procedure


@settings(max_examples=5)
@given(st.integers(-6, 6), st.integers(-6, 6))
def test_units_change_nothing(of_x, of_y):
    frame = with_signal()
    other = frame.assign(x0=frame["x0"] * 10.0**of_x, y1=frame["y1"] * 10.0**of_y)
    first, second = (pc.fit(each, **QUICK).predict(each) for each in (frame, other))
    np.testing.assert_allclose(second / [1, 10.0**of_y, 1], first, atol=1e-2)


@pytest.mark.parametrize("all_pairs", [2000, 100])
def test_copies_share_a_fold_in_every_resampling(monkeypatch, said, all_pairs):
    monkeypatch.setattr(dependence, "ALL_PAIRS", all_pairs)
    frame, which = scanned(100, 3)
    result = pc.fit(frame, assess=4, sets=True, stability=10, **QUICK)
    assert (result.predictions.groupby(which)["fold"].nunique() == 1).all()
    assert not any(set(which[a]) & set(which[b]) for a, b in result.estimator.cv)
    assert result.sets.empty
    assert not result.stability["stable"].any()
    assert result.assessment["r2"].max() < 0.05
    assert said.text.count("near copies") == 1
    assert pc.fit(frame, assess=4, independent=True, **QUICK).assessment["r2"].mean() > 0.04


@pytest.mark.parametrize("share_their_noise", [True, False])
def test_sets_average_only_copies_that_share_their_noise(monkeypatch, share_their_noise):
    rng, which, calls = np.random.default_rng(0), np.arange(120) // 2, []
    x, noise = rng.normal(size=(60, 20))[which], rng.normal(size=(120, 3))
    frame = table(x, 3 * x[:, :3] + (noise[which] if share_their_noise else noise))
    averaged = Procedure.averaged
    monkeypatch.setattr(Procedure, "averaged", lambda self: calls.append(1) or averaged(self))
    result = pc.fit(frame.sample(frac=1, random_state=0), sets=True, **QUICK)
    assert result.record.analysis.dependence.copies.max() + 1 == 60
    assert set(result.sets["predictor"]) == {"x0", "x1", "x2"}
    assert bool(calls) == share_their_noise
    assert ("were averaged" in paragraph(result.record.analysis)) == share_their_noise


def test_copies_keep_the_sets_of_a_signal():
    frame = with_signal()
    tripled = pd.concat([frame] * 3, ignore_index=True)
    assert set(pc.fit(tripled, sets=True, **QUICK).sets["predictor"]) == {"x0", "x1", "x2"}


def test_independent_rows_keep_their_shuffled_folds():
    assert procedure_of(pc.fit(with_signal(), **QUICK)).subjects is None


def test_a_series_gets_blocks_and_no_lists():
    values = np.random.default_rng(0).normal(size=(200, 23))
    for i in range(1, 200):
        values[i] += 0.7 * values[i - 1]
    frame = table(values[:, :20], values[:, 20:])
    result = pc.fit(frame, assess=5, **QUICK)
    assert (np.diff(result.predictions["fold"]) != 0).sum() == 4
    assert not result.assessment["predicted"].any()
    for asked in ({"sets": True}, {"stability": 10}):
        with pytest.raises(pc.InputError, match="independent=True"):
            pc.fit(frame, **asked, **QUICK)


@pytest.mark.parametrize("name", ["subject", "Patient ID", "animal_no"])
@pytest.mark.parametrize("label", [int, "P{}".format])
def test_a_column_of_subjects_is_used_and_never_fitted(name, label):
    which = np.random.default_rng(0).permutation(80) // 4
    frame = with_signal().assign(**{name: list(map(label, which))})
    guessed, overruled = (pc.fit(frame, independent=each, **QUICK) for each in (False, True))
    assert guessed.coefficients.equals(pc.fit(frame, folds_by=name, **QUICK).coefficients)
    assert overruled.coefficients.equals(pc.fit(with_signal(), **QUICK).coefficients)


def test_patients_and_controls_are_no_subjects():
    assert (
        "patient" in pc.fit(with_signal().assign(patient=[0, 1] * 40), **QUICK).coefficients.index
    )


def test_noise_gets_no_names_but_keeps_its_coefficients(tmp_path):
    rng = np.random.default_rng(0)
    results = [
        pc.fit(table(*np.hsplit(rng.normal(size=(50, 43)), [40])), **QUICK) for _ in range(8)
    ]
    result = next(each for each in results if each.coefficients.any(axis=None))
    result.save(tmp_path)
    assert not re.search(
        r"\bx\d+\b", result.summary() + (tmp_path / "report.html").read_text("utf-8")
    )
    assert "led by x" in pc.fit(with_signal(), **QUICK).summary()


def test_skewed_counts_are_no_codes_but_two_codes_are():
    counts = np.random.default_rng(0).lognormal(0, 2, (80, 2000)).round()
    assert np.isin(counts.max(axis=0), [77, 88, 97, 98, 99]).any()
    frame = with_signal()
    pc.fit(table(counts, frame.filter(like="y").to_numpy()), **QUICK)
    frame.iloc[:3, 0] = [999, 998, 999]
    with pytest.raises(pc.InputError, match='missing_codes="998,999"'):
        pc.fit(frame, **QUICK)


def test_predict_refuses_a_code_and_needs_no_unused_column():
    frame = with_signal()
    result = pc.fit(frame, rule="1se", **QUICK)
    used = result.coefficients.index[result.coefficients.any(axis=1)]
    assert len(used) < 10
    assert result.predict(frame[used]).equals(result.predict(frame))
    assert result.transform(frame[used]).equals(result.transform(frame))
    with pytest.raises(pc.InputError, match="-999"):
        result.predict(frame[:1].assign(x0=-999))
    assert (
        result.predict(frame[:1].assign(x0=-999), missing_codes="none").abs().min(axis=None) > 100
    )


def test_one_row_that_makes_most_of_the_error_is_named_and_left_out():
    frame = with_signal()
    frame.loc["s7", "x0"] = 4321.0
    result = pc.fit(frame, assess=5, **QUICK)
    rest, predicted = frame.drop("s7")["y0"], result.predictions.drop("s7")["y0"]
    assert result.assessment["r2"][0] == pytest.approx(
        1 - np.mean((rest - predicted) ** 2) / rest.var(ddof=0)
    )
    assert "'s7' alone makes most of the error" in result.summary()


def test_the_sets_do_not_depend_on_the_fits_rank():
    frame, options = with_signal(q=30), {"responses": "y*", "model": "srrr", "sets": True}
    first, second = (pc.fit(frame, rank=rank, **options).sets for rank in (1, 3))
    assert first.equals(second)
    assert set(first["predictor"]) == {"x0", "x1", "x2"}


def test_ids_in_one_file_alone_need_the_order_stated(cli):
    frame = with_signal()
    frame.filter(like="x").to_csv("x.csv", index=False)
    frame.filter(like="y").to_csv("ids.csv")
    frame.filter(like="y").reset_index(drop=True).sort_values("y0").to_csv("sorted.csv")
    for name in ("ids.csv", "sorted.csv"):
        assert "--match order" in cli(f"inspect x.csv {name}", expect=2).err
        cli(f"inspect x.csv {name} --match order")


def test_groups_that_mostly_name_other_predictors_are_refused():
    foreign = {f"gene{j}": "b" for j in range(30)}
    with pytest.raises(pc.InputError, match="2 of the 20 predictors"):
        pc.fit(with_signal(), groups=pd.Series({"x0": "a", "x1": "a"} | foreign), **QUICK)
    pc.fit(with_signal(), groups=pd.Series({f"x{j}": "a" for j in range(20)} | foreign), **QUICK)
