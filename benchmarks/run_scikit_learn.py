"""Time scikit-learn on the problem in the working folder, as peers.py asks."""

import time
import warnings

import numpy as np
from sklearn.linear_model import MultiTaskLassoCV
from sklearn.model_selection import PredefinedSplit

X, Y, fold, lams = (np.fromfile(name) for name in ("X", "Y", "fold", "lams"))
X, Y = X.reshape(len(fold), -1), Y.reshape(len(fold), -1)
model = MultiTaskLassoCV(alphas=lams / len(X), cv=PredefinedSplit(fold))
warnings.simplefilter("ignore")  # the violation shows its non-convergence

MOST_RUNS, ENOUGH_SECONDS = 5, 3  # as in common.py, which this environment may lack
times: list[float] = []
while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
    start = time.perf_counter()
    model.fit(X, Y)
    times.append(time.perf_counter() - start)
np.savetxt("answer.txt", [min(times), len(X) * model.alpha_, *model.coef_.T.ravel()])
