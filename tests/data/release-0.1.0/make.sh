#!/usr/bin/env bash
# How this folder was made, with commit 2bcd79e installed. Never run it with a later release.
set -euo pipefail
pcsrrr-sim run paper.yaml plugin.yaml splits.yaml --out studies
pcsrrr-sim fit X.csv Y.csv --groups groups.csv --out model && rm model/*.png model/*.pdf
pcsrrr-sim predict model X.csv --output model/predictions.csv
python - <<'END'
import pickle, pandas as pd, pcsrrr_sim as sim
X, Y = (pd.read_csv(f"{name}.csv", index_col=0).values for name in "XY")
fits = [sim.PCSRRRCV(rank=2, groups=[0, 1, 2] * 4, relax=True).fit(X, Y), sim.ERRR(3.0).fit(X, Y)]
with open("estimators.pickle", "wb") as file:
    pickle.dump([(fit, fit.predict(X).tolist()) for fit in fits], file, protocol=4)
END
scratch=$(mktemp -d) && cp ./*.* "$scratch" && (cd "$scratch" && python program.py) >program.json
