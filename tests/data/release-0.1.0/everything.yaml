name: everything
seed: 3
replicates: 2
design:
  - {grouped: true, p: 24, n: 40, tau: 0.5, q: 4, rank: 2, n_test: 20, noise_sd: 0.5,
     n_groups: 4, active_groups: 3, overlap: 1, signal: random}
cv: {folds: 3}
methods:
  A: {model: pcsrrr, rank: cv, theta: [0, 0.1], null_space: penalize, groups: disjoint,
      standardize: true, fit_intercept: false, relax: true, relax_theta: [0.01], rule: 1se,
      n_lams: 12, lam_min_ratio: 0.001, early_stop: false, tol: 0.0001, max_iter: 500}
  B: {model: melastic, alpha: [0.5], lams: [1, 10], relax: true, relax_ridge: [0, 0.1]}
  C: {estimator: "sklearn.linear_model:Ridge", params: {alpha: [1, 10]}}
report:
  title: Every key
  metrics: [mse_b, mse_y, mse_y_train, tpr, tnr, mspe, rank, rank_found, selected, at_edge, seconds]
  compare: false
