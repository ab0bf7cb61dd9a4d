"""pandas' labels are followed, or else the user is warned."""

import numpy as np
import pandas as pd
import pytest

from pcsrrr_sim import PCSRRR
from tests.oracles import make_data

X, Y = make_data(n=40, p=6, q=3)
GROUPS = [0, 0, 1, 1, 1, 2]
FLAGS = [False, True, False, False, False, False]
EXPECTED = PCSRRR(theta=1, groups=GROUPS, unpenalized=[1]).fit(X, Y).coef_


@pytest.mark.parametrize("names", [list("abcdef"), [1100, 1102, 1104, 1106, 1108, 1110]])
def test_a_series_is_aligned_by_name(names):
    order = [3, 0, 5, 1, 4, 2]
    groups, flags = (pd.Series(each, names).iloc[order] for each in (GROUPS, FLAGS))
    fitted = PCSRRR(theta=1, groups=groups, unpenalized=flags).fit(pd.DataFrame(X, None, names), Y)
    np.testing.assert_allclose(fitted.coef_, EXPECTED, atol=1e-4)


def test_an_index_that_cannot_be_aligned_is_pointed_out():
    with pytest.warns(UserWarning, match="taken in its own order"):
        fitted = PCSRRR(theta=1, groups=pd.Series(GROUPS, list("abcdef")), unpenalized=1).fit(X, Y)
    np.testing.assert_allclose(fitted.coef_, EXPECTED)


def test_rows_with_other_labels_are_refused():
    x, y = pd.DataFrame(X), pd.DataFrame(Y)
    for other in (y[::-1], y.set_axis(y.index + 1)):
        with pytest.raises(ValueError, match="index"):
            PCSRRR().fit(x, other)
        with pytest.raises(ValueError, match="index"):
            PCSRRR().fit(x, y).score(x, other)
    with pytest.raises(TypeError):
        PCSRRR().fit(x, y, np.ones(len(x)))


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"groups": [0, 1]}, "2 labels, but X has 6"),
        ({"groups": {"A": [0, 9]}}, "puts 9 in 'A'"),
        ({"unpenalized": ["age"]}, "no such column"),
        ({"unpenalized": range(6)}, "leaves none"),
    ],
)
def test_columns_that_x_lacks(params, cause):
    with pytest.raises(ValueError, match=cause):
        PCSRRR(**params).fit(X, Y)
