"""A user's program for release 0.2.0: what that release added. Prints its figures."""

import contextlib
import json
import shlex
import sys

import numpy as np
import pandas as pd

import pcsrrr_sim as sim
from pcsrrr_sim.cli.app import main

X, Y = (pd.read_csv(f"{name}.csv", index_col=0) for name in "XY")
common = {"scale_y": True, "unpenalized": [0], "tol": 1e-8}
flat = sim.PCSRRR(5.0, theta=0.1, rank=2, free_components=2, **common).fit(X, Y)
tuned = sim.SRRRCV([10.0, 3.0, 1.0], rank=2, rule="close", n_jobs=1, verbose=False, **common)
tuned.fit(X, Y, np.arange(len(X)) // 2)
figures = {
    "flat": flat.coef_.ravel().tolist(),
    "path": flat.path(X, Y, [9.0, 3.0]).ravel().tolist(),
    "tuned": [tuned.lam_, *tuned.cv_error_, *tuned.coef_.ravel()],
}

config = {"name": "api", "replicates": 2, "design": {"p": 20, "n": 30, "tau": 0.2}}
config["methods"] = {"Ridge": {"model": "ridge"}, "PLS": {"model": "pls"}}
figures["study"] = sim.run_study(config, out="results", jobs=1).replicates["mse_y"].tolist()
summary = sim.load_study("results/api").summary(reference="Ridge").query("metric != 'seconds'")
for column in summary.select_dtypes("number"):
    figures[f"summary {column}"] = summary[column].fillna(0).tolist()
with contextlib.suppress(sim.InputError):
    sim.load_study("nowhere")

COMMANDS = """\
init --own own
run everything.yaml -j 1 --out new --shard 1/1
merge new/everything --out new
run everything.yaml -j 1 --out new --recompute B
report new --method A,B --scenario n=40 --rows n --columns none --name A=First --tex 'n=$m$' \
--mcse 0.01 --text-width 14 --format latex
report new --metric fdr --against n --figure-width 10 --figures drawn
fit table.csv --responses fat:protein --predictors 'm*' --covariates batch,age --folds-by subject \
--match order --drop-incomplete --scale-y --rank 2 --free-components 1,2 --theta 0.1 --relax \
--relax-free-components 1 --assess 3 --stability 4 --stability-cap 3 --jobs 1 --out two
predict two table.csv --output predicted.csv
"""
for line in COMMANDS.splitlines():
    sys.argv = ["pcsrrr-sim", *shlex.split(line)]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            main()
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"{line}: exit status {stop.code}")
rows = pd.read_csv("new/everything/replicates.csv")
figures["baselines"] = rows.query("method != 'A'")[["mse_y", "size"]].values.ravel().tolist()
print(json.dumps(figures))
