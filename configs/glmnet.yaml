# R's glmnet beside our MLasso, on the same data and folds. It needs R and that package.
name: glmnet
seed: 1
replicates: 5
design: {p: 200, n: 100, tau: [0.1, 0.2]}
methods:
  MLasso: {model: mlasso, standardize: true}
  glmnet: {estimator: "rivals.R:lasso"}                   # it tunes itself, on foldid
  Ridge in R:
    estimator: "rivals.R:ridge"
    params: {weight: [10, 100, 1000, 10000]}              # a list is tuned for it
report:
  metrics: [mse_y, tpr, tnr, seconds]
  compare: false
