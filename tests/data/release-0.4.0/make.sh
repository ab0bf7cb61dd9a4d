#!/usr/bin/env bash
# How this folder was made, with commit 0ea6032 installed. Never run it with a later release.
set -euo pipefail
pcsrrr-sim run paper.yaml plugin.yaml splits.yaml gaussian.yaml planted.yaml --jobs 1 --out studies
for shard in 1/2 2/2; do pcsrrr-sim run plugin.yaml --jobs 1 --shard $shard --out shards; done
pcsrrr-sim fit table.csv --responses fat:protein --covariates batch,age --groups groups.csv \
    --impute mean --folds-by subject --assess 3 --out model
rm model/*.png model/*.pdf model/*.html
pcsrrr-sim predict model table.csv --interval 0.8 --output model/predictions.csv
