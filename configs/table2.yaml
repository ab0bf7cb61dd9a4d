# Table 2 of the paper: no groups, p = 400.
# The paper states no preprocessing and no grids. These are inferred: see docs/reproduction.md.
name: table2
seed: 1
replicates: 100
design:                 # each key takes a value or a list; lists are crossed
  grouped: false
  p: 400
  n: [100, 500, 1000]
  tau: [0.1, 0.2, 0.25]
cv:
  folds: 5
methods:                # label: settings; lists are tuned by CV, and so is lambda
  Proposed: {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03]}
  MLasso:   {model: mlasso, standardize: true}
  MElastic: {model: melastic, standardize: true, alpha: [0.2, 0.4, 0.6, 0.8]}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, standardize: true, alpha: [0.2, 0.4, 0.6, 0.8]}
report:
  title: Table 2
