import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin


def draw(rng, n):
    X, B = rng.standard_normal((2 * n, 6)), np.eye(6, 3)
    return {"X": X[:n], "Y": X[:n] @ B + rng.standard_normal((n, 3)), "B": B, "X_test": X[n:]}


class Shrunk(RegressorMixin, BaseEstimator):
    def __init__(self, weight=1.0):
        self.weight = weight

    def fit(self, X, Y):
        self.coef_ = np.linalg.solve(X.T @ X + self.weight * np.eye(X.shape[1]), X.T @ Y).T
        return self

    def predict(self, X):
        return X @ self.coef_.T


def size(coef, data):
    return float(abs(coef).sum())
