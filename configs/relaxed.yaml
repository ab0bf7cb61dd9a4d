# Does a relaxed refit mend variable selection? The paper's 36 scenarios.
# Relaxed selects predictors, and fits them again with lambda = 0 and a second theta.
# Its settings were chosen on seed 2026, so seed 1 tests them on new data.
name: relaxed
seed: 1
replicates: 30
design:
  grouped: [false, true]
  p: [200, 400]
  n: [100, 500, 1000]
  tau: [0.1, 0.2, 0.25]
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03]}
  Relaxed:
    model: pcsrrr
    rank: 3
    null_space: penalize
    theta: [0.3, 1]     # a large theta selects correlated predictors together
    relax: true
    relax_theta: &refits [0.0001, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032]
  Relaxed ERRR:
    model: errr
    rank: 3
    alpha: [0.002, 0.02, 0.2]
    relax: true
    relax_ridge: *refits
report:
  title: Relaxed refit
  compare: false
