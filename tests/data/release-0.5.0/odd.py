import numpy as np
from sklearn.linear_model import LinearRegression


def ols(X, Y):
    return np.linalg.lstsq(X - X.mean(axis=0), Y, rcond=None)[0]


def numbers(X, Y, k):
    return {"coef": ols(X, Y) / k, "bic": float("inf"), "steps": 3, "timeout": 2.0}


def not_a_number(X, Y):
    return {"coef": ols(X, Y), "gap": float("nan")}


def warns(X, Y):
    return {"coef": ols(X, Y), "warning": False}


class Bent(LinearRegression):
    def predict(self, X):
        return super().predict(X) + 1e-3 * np.sin(X[:, :1])


def largest(coef, data):
    return float(abs(coef).max())
