# Your own estimators beside the built-in ones. This config runs the code that it names.
name: own-method
seed: 1
replicates: 10
design: {grouped: false, p: 200, n: 100, tau: [0.1, 0.2]}
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03]}
  Screened PCR:
    estimator: "own_method:ScreenedPCR"          # own_method.py, beside this file
    params: {keep: [10, 20, 40, 80], components: [3, 6]}   # lists are tuned by CV
  Ridge:
    estimator: "sklearn.linear_model:Ridge"      # any installed module
    params: {alpha: [10, 100, 1000, 10000]}
report:
  compare: false
