"""The generator's structure, and the metrics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.common import varied
from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.designs.paper import PaperDesign, generate
from pcsrrr_sim.study.designs.users import RandomSplit
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.metrics import measure

PLAIN = PaperDesign(grouped=False, p=200, n=400, tau=0.1)
GROUPED = varied(PLAIN, grouped=True, tau=0.2)


def draw(design, seed=0):
    return generate(design, np.random.default_rng(seed))


def components(block):
    return np.linalg.svd(block - block.mean(axis=0), full_matrices=False)[2]


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.15, 0.25]), st.integers(1, 3))
def test_b_has_the_stated_rank_support_and_size(seed, grouped, tau, rank):
    data = draw(PaperDesign(grouped=grouped, p=100, n=30, tau=tau, rank=rank), seed)
    assert data.B.any(axis=1).sum() == round(100 * tau)
    strength = np.sqrt(5 if grouped else 1)
    expected = [strength] * rank + [0] * (5 - rank)
    np.testing.assert_allclose(np.linalg.svd(data.B)[1], expected, atol=1e-12)


def test_b_spans_the_leading_components_of_the_training_block():
    data = draw(PLAIN)
    leading = components(data.X[:, :20])[:3]
    np.testing.assert_allclose(data.B[:20] @ data.B[:20].T, leading.T @ leading, atol=1e-10)


def test_each_active_group_has_its_own_factors():
    data = draw(GROUPED)
    blocks = [20 * k + np.arange(8) for k in range(5)]
    assert np.flatnonzero(data.B.any(axis=1)).tolist() == np.concatenate(blocks).tolist()
    assert list(data.groups.values()) == np.arange(200).reshape(10, 20).tolist()
    scores = np.array([data.X[:, b] @ components(data.X[:, b])[0] for b in blocks])
    assert abs(np.corrcoef(scores) - np.eye(5)).max() < 0.2


def test_test_rows_are_new_but_share_the_factors_directions():
    data = draw(varied(PLAIN, n=4000))
    train, test = (components(x[:, :20])[:3] for x in (data.X, data.X_test))
    assert np.linalg.svd(train @ test.T)[1].min() > 0.99
    assert abs(np.corrcoef(data.X[:, 0], data.X_test[:, 0])[0, 1]) < 0.06


def test_factor_i_has_weight_i():
    """E[x²] is 1 + 1 + 4 + 9 in the block, and 1 outside it."""
    squares = np.mean([np.mean(draw(PLAIN, seed).X ** 2, axis=0) for seed in range(60)], axis=0)
    assert squares[:20].mean() == pytest.approx(15, rel=0.08)
    assert squares[20:].mean() == pytest.approx(1, rel=0.01)


def test_noise_sd():
    data = draw(varied(PLAIN, noise_sd=2.5))
    assert np.std(data.Y - data.X @ data.B) == pytest.approx(2.5, rel=0.05)


def test_data_do_not_depend_on_lapacks_signs(monkeypatch):
    expected, svd, qr = draw(PLAIN), np.linalg.svd, np.linalg.qr

    def flipped_svd(*args, **options):
        left, values, right = svd(*args, **options)
        return -left, values, -right

    monkeypatch.setattr(np.linalg, "svd", flipped_svd)
    monkeypatch.setattr(np.linalg, "qr", lambda matrix: [-factor for factor in qr(matrix)])
    np.testing.assert_array_equal(draw(PLAIN).Y, expected.Y)


def test_trailing_signal_misses_the_leading_components():
    data = draw(varied(PLAIN, signal="trailing"))
    assert abs(components(data.X[:, :20])[:3] @ data.B[:20]).max() < 1e-10


def test_neighbouring_groups_share_the_overlap():
    groups = draw(varied(GROUPED, overlap=3)).groups
    assert set(groups["1"]) & set(groups["2"]) == {20, 21, 22}
    assert not set(groups["1"]) & set(groups["3"])


def test_metrics_worked_out_on_paper():
    B, estimate = np.array([[1.0, 0], [2, 0], [0, 0], [0, 0]]), np.zeros((4, 2))
    estimate[[0, 2], 0] = 1  # one of two found, one of two false: errors of -2 and 1
    data = Draw(np.eye(4), np.zeros((4, 2)), np.ones((1, 4)), B)
    found = measure(Fit.linear(estimate, np.zeros(2), {}), data)
    assert found.pop("prediction_error") == found["mse_y"]  # as there is no intercept
    assert found.pop("prediction_error_train") == found["mse_y_train"]
    assert found == {
        "mse_b": 5 / 8,
        "mse_y": 1 / 2,
        "mse_y_train": 5 / 8,
        "tpr": 0.5,
        "tnr": 0.5,
        "selected": 2,
        "fdr": 0.5,
        "f1": 0.5,
        "mcc": 0,
        "angle": pytest.approx(np.degrees(np.arccos(0.1**0.5))),
        "rank_found": None,
        "relative_error": pytest.approx(1 / 9),  # the signal is (3, 0)
        "signal_to_noise": 1,  # with Y = 0, the errors are minus the signal
    }


@pytest.mark.parametrize("scale_y", ["train", "all"])
def test_a_split_parts_the_rows_and_scales_where_it_says(scale_y):
    X, Y = np.arange(20.0)[:, None], np.random.default_rng(0).normal(0, 7, (20, 2))
    data = RandomSplit(X, Y, None, 15, scale_y, "").draw(np.random.default_rng(1), 0)
    assert sorted([*data.X[:, 0], *data.X_test[:, 0]]) == list(range(20))
    reference = data.Y if scale_y == "train" else np.vstack([data.Y, data.Y_test])
    np.testing.assert_allclose(reference.std(axis=0, ddof=1), 1)
