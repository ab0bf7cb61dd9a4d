"""A user's program for release 0.1.0: every estimator, flag and config key. Prints its figures."""

import contextlib
import json
import shlex
import sys
from importlib.metadata import entry_points

import numpy as np
import pandas as pd

import pcsrrr_sim as sim

X, Y, groups = (pd.read_csv(f"{name}.csv", index_col=0) for name in ("X", "Y", "groups"))
common = {"standardize": True, "fit_intercept": True, "relax": False, "tol": 1e-8, "max_iter": 900}
tuning = {"n_lams": 15, "lam_min_ratio": 0.01, "early_stop": True, "cv": 4, "rule": "min"}
guided = {"rank": 2, "groups": groups["group"], "null_space": "penalize", "relax_theta": 0.1}
estimators = [
    sim.PCSRRR(5.0, theta=0.1, **guided, **common),
    sim.SRRR(5.0, rank=2, **common),
    sim.ERRR(5.0, rank=2, alpha=0.5, relax_ridge=0.1, **common),
    sim.MLasso(5.0, **common),
    sim.MElastic(lam=5.0, alpha=0.5, relax_ridge=0.1, **common),
    sim.PCSRRRCV(theta=[0, 0.1], **guided, **common, **tuning),
    sim.SRRRCV(rank="cv", **common, **tuning),
    sim.ERRRCV(rank=[1, 2], alpha=[0.5, 1], relax_ridge=[0], **common, **tuning),
    sim.MLassoCV([10.0, 3.0, 1.0], **common, **tuning),
    sim.MElasticCV(lams=None, alpha=0.5, relax_ridge=0, **common, **tuning),
]
figures = {}
for fit in (each.fit(X, Y) for each in estimators):
    assert fit.converged_
    assert fit.kkt_violation_ <= fit.tol
    assert fit.n_iter_ >= 1
    found = [fit.coef_, fit.intercept_, fit.C_ @ fit.D_.T, fit.lam_max_, fit.predict(X[:2])]
    if hasattr(fit, "lam_"):
        assert len(fit.lams_) == len(fit.mse_path_) == len(fit.cv_se_)
        assert {"lam", "cv_error", "cv_se", "converged", "rank"} <= set(fit.cv_results_)
        found += [fit.lam_, fit.rank_, fit.cv_error_[0], fit.cv_error_.min(), len(fit.edges_)]
        found += [fit.n_unconverged_, getattr(fit, "theta_", 0), getattr(fit, "alpha_", 0)]
    figures[type(fit).__name__] = np.concatenate([np.ravel(x) for x in found]).round(8).tolist()

COMMANDS = """\
--version
init start
run everything.yaml --dry-run
run everything.yaml --replicates 2 -j 1 --seed 4 --out new --set cv.folds=4 --retry-failed
report new --format latex --se --reference A --digits 3 --mse-b-scale 1000 --metric tpr --document
report new --format csv --output new.csv
export new/everything --scenario n=40 --replicate 2 --out exported
replay new/everything --scenario n=40 --replicate 2 --method B --traceback
fit X.csv Y.csv --model errr --rank cv --alpha 0.5,1 --relax --relax-ridge 0,0.1 --out two
fit X.csv Y.csv --groups groups.csv --rank 1,2 --theta 0,0.1 --relax --relax-theta 0.1 --rule 1se \
--standardize --null-space penalize --lam-min-ratio 0.001 --max-iter 500 --folds 4 --seed 2
predict results/fit X.csv -o predicted.csv
"""
(command,) = entry_points(group="console_scripts", name="pcsrrr-sim")
for line in COMMANDS.splitlines():
    sys.argv = ["pcsrrr-sim", *shlex.split(line)]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            command.load()()
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"{line}: exit status {stop.code}")
figures["predict"] = pd.read_csv("predicted.csv", index_col=0).values[:3].ravel().tolist()
figures["export"] = pd.read_csv("exported/Y.csv").values[0].tolist()
print(json.dumps(figures))
