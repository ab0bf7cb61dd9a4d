name: splits
replicates: 2
data: {x: X.csv, y: Y.csv, groups: groups.csv, n_train: 30, scale_y: train}
methods:
  Proposed: {model: pcsrrr, rank: 2, theta: [0, 0.1]}
  Mean: {model: mean}
