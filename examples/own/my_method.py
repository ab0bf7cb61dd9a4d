"""Your method: a scikit-learn style regressor for several responses."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin


class ScreenedPCR(RegressorMixin, BaseEstimator):
    """Keep the predictors that covary most with Y, and regress on their leading components."""

    def __init__(self, keep: int = 20, components: int = 3) -> None:
        self.keep = keep
        self.components = components

    def fit(self, X: np.ndarray, Y: np.ndarray) -> Self:
        centred = X - X.mean(axis=0)
        kept = np.argsort(-np.linalg.norm(centred.T @ Y, axis=1))[: self.keep]
        directions = np.linalg.svd(centred[:, kept], full_matrices=False)[2][: self.components].T
        weights = np.linalg.lstsq(centred[:, kept] @ directions, Y, rcond=None)[0]
        self.coef_ = np.zeros((Y.shape[1], X.shape[1]))  # gives MSE_B, TPR and TNR
        self.coef_[:, kept] = (directions @ weights).T
        self.intercept_ = Y.mean(axis=0) - self.coef_ @ X.mean(axis=0)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_
