# What do wrong groups cost? Only Proposed is told of groups.
name: sensitivity-groups
seed: 1
replicates: 50
design: {grouped: true, p: 200, n: [100, 500], tau: 0.25, wrong_groups: [0, 0.25, 0.5, 1]}
share_draws: [wrong_groups]
methods:                # on equal terms: nothing is standardised, and the grids are wide
  Proposed: {model: pcsrrr, rank: 3, theta: [0, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.02, 0.1, 0.3, 1]}
  MLasso:   {model: mlasso}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, alpha: [0.001, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.5, 1]}
report:
  title: Wrong groups
  metrics: [relative_error, tpr, tnr]
  names: {wrong_groups: Share of labels shuffled}
  compare: false
