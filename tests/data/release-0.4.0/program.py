"""A user's program for release 0.4.0: what the releases after 0.2.0 added. Prints its figures."""

import contextlib
import json
import shlex
import sys
import warnings

import numpy as np
import pandas as pd

import pcsrrr_sim as sim
from pcsrrr_sim.cli.app import main

X, Y = (pd.read_csv(f"{name}.csv", index_col=0) for name in "XY")
table = pd.read_csv("table.csv", index_col=0)
warnings.simplefilter("ignore", sim.InputWarning)

holed = Y.mask(np.arange(Y.size).reshape(Y.shape) % 11 == 0)
weighted = sim.SRRR(5.0, rank=2, impute="mean", tol=1e-8)
weighted.fit(X, holed, sample_weight=1 + np.arange(len(X)) % 2)
figures = {"weighted": [*weighted.coef_.ravel(), weighted.score(X, holed)]}

result = sim.fit(
    table,
    responses="fat:protein",
    predictors="m*",
    covariates=["batch", "age"],
    model="srrr",
    rank=[1, 2],
    standardize=True,
    scale_y=True,
    assess=3,
    sets=True,
    jobs=1,
    folds=4,
    seed=2,
)
assert result.converged
assert result.sets is not None
assert result.stability is None
assert result.summary()
assert result.plot("cv-curve").axes
figures["fit"] = [*result.coefficients.values.ravel(), *result.intercepts, result.estimator.lam_]
figures["factors"] = [*result.scores.values.ravel(), *result.loadings.values.ravel()]
figures["assessment"] = result.assessment["r2"].tolist()
model = sim.load_model("model")
figures["model"] = model.predict(table, interval=0.8).values.ravel().tolist()
figures["transform"] = model.transform(table).values.ravel().tolist()

config = {"name": "api", "replicates": 3, "design": {"generator": "gaussian", "p": 8, "active": 3}}
config["design"]["n"] = [20, 30]
config["methods"] = {"OLS": {"model": "ols"}, "RRR": {"model": "rrr", "rank": 2}}
config["metrics"] = {"size": lambda coef, data: abs(coef).sum()}
study = sim.run_study(config, "results", 1, seed=3, retry_failed=True, spot_check=False)
figures["study"] = study.replicates[["mse_y", "size"]].values.ravel().tolist()
medians = study.summary(summary="median", relative_to="OLS").query("metric == 'mse_y'")
figures["medians"] = medians["median"].tolist()
assert "tabular" in study.table("latex", se=True, metric=["mse_y"], scenario="n=20", digits=2)
assert study.plot("nested-loop").axes

COMMANDS = """\
report results --summary median --relative-to OLS --figure ratio --figures drawn
inspect table.csv --responses fat:protein --covariates batch --categories batch --id sample \
--missing-codes=-999 --x-layout header=yes --impute mean --weights age --colour-by batch
predict model table.csv --scores scores.csv --interval 0.9 --output predicted.csv
"""
for line in COMMANDS.splitlines():
    sys.argv = ["pcsrrr-sim", *shlex.split(line)]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            main()
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"{line}: exit status {stop.code}")
print(json.dumps(figures))
