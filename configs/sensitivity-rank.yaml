# What does a wrong rank cost? The true rank is 3.
name: sensitivity-rank
seed: 1
replicates: 50
design: {p: 200, n: [100, 500], tau: 0.1}
vary: {fitted_rank: [1, 2, 3, 4, 5]}
methods:                # on equal terms: nothing is standardised, and the grids are wide
  Proposed: {model: pcsrrr, rank: fitted_rank, theta: [0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.02, 0.1, 0.3, 1]}
  MLasso:   {model: mlasso}
  SRRR:     {model: srrr, rank: fitted_rank}
  ERRR:     {model: errr, rank: fitted_rank, alpha: [0.001, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1]}
report:
  title: A wrong rank
  metrics: [relative_error, tpr, tnr]
  names: {fitted_rank: Fitted rank}
  compare: false
