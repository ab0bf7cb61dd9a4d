#!/usr/bin/env bash
# How this folder was made, with commit 0ea6032 installed. Never run it with a later release.
set -euo pipefail
pcsrrr-sim run paper.yaml plugin.yaml splits.yaml gaussian.yaml planted.yaml --jobs 1 --out studies
for shard in 1/2 2/2; do pcsrrr-sim run plugin.yaml --jobs 1 --shard $shard --out shards; done
pcsrrr-sim fit table.csv --responses fat:protein --covariates batch,age --groups groups.csv \
    --impute mean --folds-by subject --assess 3 --out model
rm model/*.png model/*.pdf model/*.html
pcsrrr-sim predict model table.csv --interval 0.8 --output model/predictions.csv
python - <<'END'
import pickle, pandas as pd, pcsrrr_sim as sim
X, Y = (pd.read_csv(f"{name}.csv", index_col=0).values for name in "XY")
fits = [sim.PCSRRRCV(rank=2, groups=[0, 1, 2] * 4, relax=True, impute="mean"), sim.ERRR(3.0, unpenalized=[0])]
with open("estimators.pickle", "wb") as file:
    pickle.dump([(fit.fit(X, Y), fit.predict(X).tolist()) for fit in fits], file, protocol=4)
result = sim.fit("table.csv", responses="fat:protein", covariates="batch", model="srrr", assess=3,
                 sets=True, stability=4, colour_by="batch")
with open("results.pickle", "wb") as file:
    kept = result, sim.load_model("model"), sim.load_study("studies/paper")
    pickle.dump((*kept, result.predict("table.csv", 0.8).values.tolist()), file, protocol=4)
END
scratch=$(mktemp -d) && cp -r ./*.* model "$scratch" && (cd "$scratch" && python program.py) >program.json
