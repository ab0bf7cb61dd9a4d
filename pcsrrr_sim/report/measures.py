"""What a table can show: each measure's heading, and which way is better."""

import numpy as np
import pandas as pd

from pcsrrr_sim.study.designs.paper import Design
from pcsrrr_sim.study.metrics import METRICS as MEASURES
from pcsrrr_sim.study.storage.folder import Results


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
