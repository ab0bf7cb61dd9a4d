name: varied
replicates: 2
design: {p: 20, n: 40, tau: 0.2}
vary: {k: [1, 2]}
methods:
  Numbers: {estimator: "odd:numbers", params: {k: k}}
  Bent: {estimator: "odd:Bent"}
  OLS: {model: ols}
metrics: {relative_error: "odd:largest", prediction_error: "odd:largest"}
