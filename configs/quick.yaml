# A first look, in seconds: a corner of Table 1, with few replicates.
name: quick
seed: 1
replicates: 5
design:
  grouped: false
  p: 200
  n: [100, 500]
  tau: [0.1, 0.2]
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03]}
  MLasso:   {model: mlasso, standardize: true}
  MElastic: {model: melastic, standardize: true, alpha: [0.2, 0.4, 0.6, 0.8]}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, standardize: true, alpha: [0.2, 0.4, 0.6, 0.8]}
report:
  compare: false        # too few replicates to set beside the paper
