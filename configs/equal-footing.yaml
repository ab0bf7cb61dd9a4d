# All five methods with the same preprocessing (centred, not standardised) and wide grids.
name: equal-footing
seed: 1
replicates: 30
design:                 # the paper's 36 scenarios
  grouped: [false, true]
  p: [200, 400]
  n: [100, 500, 1000]
  tau: [0.1, 0.2, 0.25]
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.02, 0.1]}
  MLasso:   {model: mlasso}
  MElastic: {model: melastic, alpha: &alphas [0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1]}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, alpha: *alphas}
report:
  title: Equal footing
  metrics: [mse_b, mse_y, tpr, tnr, at_edge]
  compare: false
