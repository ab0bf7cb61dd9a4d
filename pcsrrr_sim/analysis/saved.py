"""A fitted model as ``model.json``: plain numbers and names, which opening cannot run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.new_data import model_columns
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.errors import InputError, NewerFormatError
from pcsrrr_sim.readers.covariates import Covariate
from pcsrrr_sim.readers.matrix import Matrix
from pcsrrr_sim.readers.names import guard
from pcsrrr_sim.readers.text import read_json
from pcsrrr_sim.writing import write_file

MODEL_FORMAT = 2  # which adds covariates; a model without them is still written as 1
FILE_NAME = "model.json"


@dataclass(frozen=True)
class SavedModel:
    predictors: list[str]
    responses: list[str]
    named: bool  # whether X had a header
    coefficients: Floats  # a row for each predictor, and then for each column of the covariates
    intercepts: Floats
    about: dict[str, Any]  # how it was fitted; prediction does not need it
    covariates: Sequence[Covariate] = ()

    @property
    def rows(self) -> list[str]:
        return self.predictors + [name for each in self.covariates for name in each.columns]

    def save(self, folder: Path) -> None:
        arrays = {
            "coefficients": self.coefficients.tolist(),
            "intercepts": self.intercepts.tolist(),
        }
        content = {"format_version": 1, "about": self.about} | vars(self) | arrays
        if content.pop("covariates"):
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
            names = [[str(name) for name in content[key]] for key in ("predictors", "responses")]
            coefs, intercepts = (
                np.array(content[k], float) for k in ("coefficients", "intercepts")
            )
            covariates = [Covariate(**each) for each in content.get("covariates", ())]
            p, q = len(names[0]) + sum(len(each.columns) for each in covariates), len(names[1])
            if (coefs.shape, intercepts.shape) != ((p, q), (q,)):
                raise ValueError(f"expected {p} × {q} coefficients and {q} intercepts")
            if not np.isfinite(coefs).all() or not np.isfinite(intercepts).all():
                raise ValueError("a coefficient is not a number")
            rest = (coefs, intercepts, dict(content["about"]), covariates)
            return cls(names[0], names[1], content["named"], *rest)
        except KeyError as error:
            raise InputError(f"{path}: is not a saved model: it lacks the key {error}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}: is not a saved model: {error}.") from None

    def predict(self, x: Matrix) -> str:
        """Return predictions as CSV, with the samples' ids if they have any."""
        X, ids = model_columns(x, self.predictors, self.named, self.covariates)
        return labelled_csv(X @ self.coefficients + self.intercepts, self.responses, "id", ids)


def labelled_csv(
    values: Floats, columns: list[str], corner: str = "", rows: list[str] | None = None
) -> str:
    index = rows and pd.Index([guard(name) for name in rows], name=corner)
    frame = pd.DataFrame(values + 0.0, index, [guard(name) for name in columns])  # no -0.0
    return str(frame.to_csv(index=rows is not None, lineterminator="\n"))
