# A small study to edit. It runs the code in the three files beside it.
name: my-study
seed: 1
replicates: 10
design:
  generator: "my_design:autoregressive"
  n: [100, 300]                           # its parameters; lists are crossed
  rho: [0.0, 0.9]
methods:
  Mine:
    estimator: "my_method:ScreenedPCR"
    params: {keep: [10, 20, 40], components: [2, 5, 10]}   # lists are tuned by CV
  Proposed: {model: pcsrrr, rank: 2, theta: [0, 0.001, 0.01, 0.1]}
  MLasso:   {model: mlasso}
  Ridge:    {model: ridge}
  Oracle:   {model: oracle, rank: 2}
timeout: 60                               # seconds for one fit
report:
  compare: false                          # this is none of the paper's designs
metrics:
  worst: {function: "my_metric:worst_miss", heading: Worst miss, better: lower}
