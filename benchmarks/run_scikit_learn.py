"""Time scikit-learn on the problem in the working folder, as peers.py asks."""

import time
import warnings

import numpy as np
from sklearn.linear_model import MultiTaskElasticNetCV
from sklearn.model_selection import PredefinedSplit

X, Y, fold, lams, (alpha,) = (np.fromfile(name) for name in ("X", "Y", "fold", "lams", "alpha"))
X, Y = X.reshape(len(fold), -1), Y.reshape(len(fold), -1)
model = MultiTaskElasticNetCV(l1_ratio=float(alpha), alphas=lams / len(X), cv=PredefinedSplit(fold))
warnings.simplefilter("ignore")  # the violation shows its non-convergence

MOST_RUNS, ENOUGH_SECONDS = 5, 3  # as in common.py, which this environment may lack
times: list[float] = []
while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
    start = time.perf_counter()
    model.fit(X, Y)
    times.append(time.perf_counter() - start)
np.savetxt("answer.txt", [min(times), len(X) * model.alpha_, *model.coef_.T.ravel()])
