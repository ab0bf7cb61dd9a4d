#!/usr/bin/env bash
# How this folder was made, with commit 2bcd79e installed. Never run it with a later release.
set -euo pipefail
pcsrrr-sim run paper.yaml plugin.yaml splits.yaml --out studies
pcsrrr-sim fit X.csv Y.csv --groups groups.csv --out model && rm model/*.png model/*.pdf
pcsrrr-sim predict model X.csv --output model/predictions.csv
