"""On noise, a rank below q gives several local minima, and a refill can move to a higher one."""

import numpy as np
import pytest

import pcsrrr_sim as pc
from benchmarks.conditions import draw


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
@pytest.mark.parametrize("seed", [18, 21])
def test_the_filling_goes_on_from_another_local_minimum(seed):
    case = draw("gaps", False, np.random.default_rng([2, 11, False, seed]))
    options = {"standardize": True, "scale_y": True, "impute": "mean", "jobs": 1}
    fit = pc.fit(case.table, responses="y*", seed=seed, **options)
    assert np.all(fit.estimator.cv_results_["converged"])
