# Examples 1 to 3 of the simulation study in Zou and Hastie (2005), which follow Tibshirani (1996).
# That paper reports medians of the test error: pcsrrr-sim report --summary median --se
name: lasso-examples
replicates: 50
design:
  - &first
    generator: gaussian
    name: Example 1
    n: 20
    n_test: 200
    correlation: ar1
    rho: 0.5
    coefficients: [[3, 1.5, 0, 0, 2, 0, 0, 0]]
    noise_sd: 3
  - <<: *first
    name: Example 2
    coefficients: [[0.85, 0.85, 0.85, 0.85, 0.85, 0.85, 0.85, 0.85]]
  - <<: *first
    name: Example 3
    n: 100
    n_test: 400
    correlation: exchangeable
    coefficients: [[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
                    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]]
    noise_sd: 15
cv:
  validation: 20
  cases:
    - {when: {name: Example 3}, validation: 100}
methods:
  Lasso:       {model: mlasso, standardize: true}
  Elastic net: {model: melastic, standardize: true}   # the naive one, as in glmnet
  Ridge:       {model: ridge, standardize: true}
report:
  title: Examples from the elastic net paper
  metrics: [mse_y, selected]
  names: {name: Design}
  compare: false
