"""How close a fit comes to the truth."""

import numpy as np

from pcsrrr_sim.arrays import Bools, Floats
from pcsrrr_sim.study.designs.paper import Draw
from pcsrrr_sim.study.methods.kinds import Fit
from pcsrrr_sim.study.records import Record


def measure(fit: Fit, draw: Draw) -> Record:
    """Return the paper's metrics. Those that need coefficients are left out without them."""
    selected = None if fit.coefs is None else fit.coefs.any(axis=1)
    record: Record = {} if selected is None else {"selected": int(np.sum(selected))}
    if draw.B is None:
        assert draw.Y_test is not None
        return record | {"mspe": _mean_square(fit.predict(draw.X_test) - draw.Y_test)}
    for name, rows in (("mse_y", draw.X_test), ("mse_y_train", draw.X)):
        record[name] = _mean_square(
            fit.predict(rows) - rows @ draw.B if fit.coefs is None else rows @ (fit.coefs - draw.B)
        )
    if fit.coefs is not None:
        found, active = np.asarray(selected), draw.B.any(axis=1)
        record["mse_b"] = _mean_square(fit.coefs - draw.B)
        record["tpr"], record["tnr"] = _share(found[active]), _share(~found[~active])
    return record


def _mean_square(errors: Floats) -> float:
    if not np.isfinite(value := float(np.mean(np.square(errors)))):
        raise ValueError("the predictions or coefficients are not finite")
    return value


def _share(hits: Bools) -> float | None:
    return float(hits.mean()) if len(hits) else None
