"""What a table can show: each measure's heading, and which way is better."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcsrrr_sim.study.designs.paper import Design
from pcsrrr_sim.study.storage.folder import Results


@dataclass(frozen=True)
class Measure:
    heading: str
    better: int  # -1 for lower, 1 for higher, 0 for neither
    tex: str | None = None
    most_digits: int = 99


MEASURES = {
    "mse_b": Measure("MSE_B", -1, r"MSE$_B$"),
    "mse_y": Measure("MSE_Y", -1, r"MSE$_Y$"),
    "mse_y_train": Measure("MSE_Y train", -1, r"MSE$_Y^{\mathrm{train}}$"),
    "tpr": Measure("TPR", 1),
    "tnr": Measure("TNR", 1),
    "mspe": Measure("MSPE", -1),
    "rank": Measure("Rank", 0, most_digits=2),
    "rank_found": Measure("Found", 0, most_digits=2),
    "selected": Measure("Selected", 0, most_digits=1),
    "at_edge": Measure("At edge", 0, most_digits=2),
    "seconds": Measure("Seconds", 0, most_digits=3),
}


def shown_by_default(results: Results) -> list[str]:
    papers = ["mspe"] if results.is_real_data else ["mse_b", "mse_y", "tpr", "tnr"]
    return list(results.manifest["config"]["report"]["metrics"] or papers)


def measured(results: Results) -> pd.DataFrame:
    """Return the records with a column for every measure, missing where it does not apply."""
    frame = results.frame.copy()
    true_rank = Design.rank if results.is_papers_design else np.nan
    if "true_rank" in frame:
        true_rank = pd.to_numeric(frame["true_rank"], errors="coerce")
    frame["rank_found"] = 1 - np.sign(abs(frame["rank"] - true_rank))
    frame["at_edge"] = (frame["edge"] != "").astype(float).where(frame["status"] != "failed")
    return frame.assign(**{name: np.nan for name in MEASURES if name not in frame})
