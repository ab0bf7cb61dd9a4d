"""A fitted model as ``model.json``: plain numbers and names, which opening cannot run."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, NewerFormatError
from pcsrrr_sim.readers.names import guard
from pcsrrr_sim.readers.pairing.covariates import Covariate
from pcsrrr_sim.readers.text import read_json
from pcsrrr_sim.writing import write_file

MODEL_FORMAT = 2  # which adds covariates; a model without them is still written as 1
FILE_NAME = "model.json"


@dataclass(frozen=True)
class SavedModel:
    """All that ``predict`` needs. The last four are optional keys, which older models lack."""

    predictors: list[str]
    responses: list[str]
    named: bool  # whether X had a header
    coefficients: Floats  # a row for each predictor, and then for each column of the covariates
    intercepts: Floats
    about: dict[str, Any]  # how it was fitted
    covariates: Sequence[Covariate] = ()
    means: Floats | None = None  # (p,): of the predictors
    imputes: bool = False  # whether those stand in for missing values
    factor_weights: Floats | None = None  # (p, rank)
    misses: list[list[float]] | None = None  # each response's held-out absolute residuals, sorted

    @property
    def rows(self) -> list[str]:
        return self.predictors + [name for each in self.covariates for name in each.columns]

    def save(self, folder: Path) -> None:
        content: dict[str, Any] = {"format_version": 1, "about": self.about}
        for key, value in vars(self).items():
            if value is not None and key != "covariates":
                content[key] = value.tolist() if isinstance(value, np.ndarray) else value
        if self.covariates:
            content |= {"format_version": 2, "covariates": [*map(vars, self.covariates)]}
        lines = [f' "{key}": {json.dumps(v, ensure_ascii=False)}' for key, v in content.items()]
        table = labelled_csv(self.coefficients, self.responses, "predictor", self.rows)
        write_file(folder / FILE_NAME, "{\n" + ",\n".join(lines) + "\n}\n")
        write_file(folder / "coefficients.csv", table)
        write_file(folder / "intercepts.csv", labelled_csv(self.intercepts[None], self.responses))

    @classmethod
    def load(cls, place: Path) -> "SavedModel":
        """Read a model from its folder, or from its file."""
        path = place if place.is_file() else place / FILE_NAME
        if not path.exists():
            raise InputError(f"{place}: has no {FILE_NAME}. Give the folder that `fit` wrote.")
        try:
            content = read_json(path)
            if content["format_version"] > MODEL_FORMAT:
                raise NewerFormatError(path, content["format_version"])
            return cls._of(content)
        except KeyError as error:
            raise InputError(f"{path}: is not a saved model: it lacks the key {error}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}: is not a saved model: {error}.") from None

    @classmethod
    def _of(cls, content: dict[str, Any]) -> "SavedModel":
        def optional(key: str) -> Floats | None:
            return np.array(content[key], float) if key in content else None

        misses = content.get("misses")
        model = cls(
            predictors=[str(name) for name in content["predictors"]],
            responses=[str(name) for name in content["responses"]],
            named=content["named"],
            coefficients=np.array(content["coefficients"], float),
            intercepts=np.array(content["intercepts"], float),
            about=dict(content["about"]),
            covariates=[Covariate(**each) for each in content.get("covariates", ())],
            means=optional("means"),
            imputes=bool(content.get("imputes")),
            factor_weights=optional("factor_weights"),
            misses=None if misses is None else [sorted(map(float, each)) for each in misses],
        )
        p, q = len(model.rows), len(model.responses)
        if (model.coefficients.shape, model.intercepts.shape) != ((p, q), (q,)):
            raise ValueError(f"expected {p} × {q} coefficients and {q} intercepts")
        if not np.isfinite(model.coefficients).all() or not np.isfinite(model.intercepts).all():
            raise ValueError("a coefficient is not a number")
        for array in (model.means, model.factor_weights):
            if array is not None and len(array) != len(model.predictors):
                raise ValueError("expected a mean and factor weights for each predictor")
        if misses is not None and len(misses) != q:
            raise ValueError("expected residuals for each response")
        return model

    def predictions(self, X: Floats, ids: list[str] | None, level: float | None) -> str:
        """Return predictions as CSV, with the ends of intervals if a ``level`` is given."""
        predicted = X @ self.coefficients + self.intercepts
        if level is None:
            return labelled_csv(predicted, self.responses, "id", ids)
        widths = self.half_widths(level)
        ends = np.stack([predicted - widths, predicted + widths], axis=-1).reshape(len(X), -1)
        names = [f"{name}_{end}" for name in self.responses for end in ("lower", "upper")]
        return labelled_csv(np.hstack([predicted, ends]), self.responses + names, "id", ids)

    def half_widths(self, level: float) -> Floats:
        """Return half of each response's prediction interval."""
        if self.misses is None:
            raise InputError("--interval: needs held-out residuals. Fit again with --assess 5.")
        for name, misses in zip(self.responses, self.misses, strict=True):
            if conformal_rank(len(misses), level) > len(misses):
                most = math.floor(1000 * len(misses) / (len(misses) + 1)) / 1000
                cause = f"{name!r} has {len(misses)} residuals, which allow at most {most:g}"
                raise InputError(f"--interval {level:g}: {cause}.")
        return np.array([each[conformal_rank(len(each), level) - 1] for each in self.misses])

    def scores(self, X: Floats, ids: list[str] | None) -> str:
        """Return the factors' scores as CSV."""
        if self.means is None or self.factor_weights is None:
            raise InputError("--scores: this model is from an earlier release. Fit it again.")
        scores = (X[:, : len(self.means)] - self.means) @ self.factor_weights
        ids = ids or [str(row + 1) for row in range(len(X))]
        return labelled_csv(scores, factor_names(scores.shape[1]), "sample", ids)


def conformal_rank(count: int, level: float) -> int:
    """A new residual is at most the k-th smallest of m others with probability k/(m + 1)."""
    return max(math.ceil((count + 1) * level - 1e-9), 1)


def factor_names(count: int) -> list[str]:
    """Return the names that files and pages give the factors."""
    return [f"factor{k + 1}" for k in range(count)]


def labelled_csv(
    values: Floats, columns: list[str], corner: str = "", rows: list[str] | None = None
) -> str:
    """Write a matrix with its names, which a spreadsheet must not run as formulas."""
    index = rows and pd.Index([guard(name) for name in rows], name=corner)
    frame = pd.DataFrame(values + 0.0, index, [guard(name) for name in columns])  # no -0.0
    return str(frame.to_csv(index=rows is not None, lineterminator="\n"))
