# Our extension of the paper's penalty, beside baselines and the oracle: the paper's 36 scenarios.
# Flat top's settings were chosen on seed 2026, so seed 3 tests them on new data.
name: flat-top
seed: 3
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
    theta: [0.3, 1]
    relax: true
    relax_theta: [0.0001, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032]
  Flat top:
    model: pcsrrr
    rank: 3
    null_space: penalize
    theta: 0.5
    relax: true
    relax_free_components: [1, 2, 3, 4, 5]    # CV finds the number
    relax_theta: [0.01, 0.1, 1]
    rule: close         # inactive predictors hardly harm this refit, so prefer the fewest
  PCR: {model: pcr}
  PLS: {model: pls}
  Oracle: {model: oracle, rank: 3, components: 3}
report:
  title: The flat-topped penalty
  compare: false
