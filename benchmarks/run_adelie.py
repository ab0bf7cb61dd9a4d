"""Time adelie on the problem in the working folder, as peers.py asks.

Its own cross-validation takes neither folds nor a grid, so this is the loop around its paths.
"""

import time

import adelie
import numpy as np

X, Y, fold, lams = (np.fromfile(name) for name in ("X", "Y", "fold", "lams"))
X, Y = X.reshape(len(fold), -1), Y.reshape(len(fold), -1)
(n, p), q = X.shape, Y.shape[1]


def path(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    state = adelie.grpnet(
        np.asfortranarray(X[rows]),
        adelie.glm.multigaussian(Y[rows]),
        penalty=np.ones(p),
        lmda_path=values / (n * q),  # its loss is a mean over rows and responses
        early_exit=False,
        progress_bar=False,
    )
    assert len(state.lmdas) == len(values)
    return state.betas.toarray().reshape(-1, p, q), state.intercepts


def cross_validate() -> tuple[float, np.ndarray]:
    errors = np.zeros(len(lams))
    for k in np.unique(fold):
        coefs, intercepts = path(fold != k, lams)
        misses = Y[fold == k] - X[fold == k] @ coefs - intercepts[:, None]
        errors += np.mean(misses**2, axis=(1, 2))
    best = errors.argmin()
    return lams[best], path(fold > 0, lams[: best + 1])[0][-1]


MOST_RUNS, ENOUGH_SECONDS = 5, 3  # as in common.py, which this environment may lack
times: list[float] = []
while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
    start = time.perf_counter()
    lam, B = cross_validate()
    times.append(time.perf_counter() - start)
np.savetxt("answer.txt", [min(times), lam, *B.ravel()])
