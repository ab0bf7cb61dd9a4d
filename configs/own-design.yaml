# Your own generator in place of the paper's design. This config runs the code that it names.
name: own-design
seed: 1
replicates: 10
design:
  generator: "own_design:autoregressive"   # own_design.py, beside this file
  n: [100, 300]                            # its parameters; lists are crossed
  rho: [0.0, 0.9]
methods:
  Proposed: {model: pcsrrr, rank: 2, theta: [0, 0.001, 0.01, 0.1]}
  SRRR:     {model: srrr, rank: 2}
  MLasso:   {model: mlasso}
