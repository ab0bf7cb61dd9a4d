name: broken
replicates: 2
design: {p: 20, n: 40, tau: 0.2}
methods:
  Gap: {estimator: "odd:not_a_number"}
  Warns: {estimator: "odd:warns"}
  OLS: {model: ols}
