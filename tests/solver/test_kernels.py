"""The active-set kernel against scipy, and an option of numba's that the kernels rely on."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from pcsrrr_sim.solver.kernels.compiling import compiled, in_place
from pcsrrr_sim.solver.kernels.nonnegative import minimise_nonnegative


@given(st.integers(0, 9999), st.integers(1, 12), st.floats(0, 1))
def test_a_warm_start_reaches_scipys_nonnegative_solution(seed, size, share):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(20, size)) + rng.normal(size=(20, 1)), rng.normal(size=20)
    design /= np.linalg.norm(design, axis=0)
    gram, count = design.T @ design, round(share * size)
    x, factor = np.zeros(size), np.zeros((size, size))
    x[:count] = rng.uniform(0.1, 2, count)
    factor[:count, :count] = np.linalg.cholesky(gram[:count, :count])
    minimise_nonnegative(gram, gram @ x - design.T @ target, x, factor, count, 1e-12)
    np.testing.assert_allclose(x, nnls(design, target)[0], atol=1e-8)


def test_numba_still_leaves_out_reference_counts():
    """The option is undocumented. Where it has its effect, such a function cannot allocate."""

    def allocate():
        return np.zeros(3).sum()

    def caller(callee):
        return numba.njit(lambda: callee())

    assert caller(compiled(allocate))() == 0
    with pytest.raises(numba.TypingError, match="empty"):
        caller(in_place(allocate))()
