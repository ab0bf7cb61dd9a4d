"""What a saved model gives, as data frames. This needs neither the solver nor scikit-learn."""

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.arrays import Floats, factor_names


def coefficients(model: SavedModel) -> pd.DataFrame:
    """Return a row for each predictor and covariate, and a column for each response."""
    rows = pd.Index(model.rows, name="predictor")
    return pd.DataFrame(model.coefficients + 0.0, rows, model.responses)


def predictions(model: SavedModel, X: Floats, index: pd.Index, level: float | None) -> pd.DataFrame:
    """Return predictions, with the ends of intervals if a ``level`` is given."""
    widths = None if level is None else model.half_widths(level)
    predicted = model.predict(X) + 0.0
    if widths is None:
        return pd.DataFrame(predicted, index, model.responses)
    ends = np.stack([predicted - widths, predicted + widths], axis=-1).reshape(len(X), -1)
    names = [f"{name}_{end}" for name in model.responses for end in ("lower", "upper")]
    return pd.DataFrame(np.hstack([predicted, ends]), index, model.responses + names)


def scores(model: SavedModel, X: Floats, index: pd.Index) -> pd.DataFrame:
    """Return the latent factors of some samples."""
    values = model.scores(X) + 0.0
    return pd.DataFrame(values, index, factor_names(values.shape[1]))
