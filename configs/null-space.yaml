# With p > n, the paper leaves open whether directions that the sample does not span are penalised.
name: null-space
seed: 1
replicates: 30
design: {grouped: false, p: 400, n: 100, tau: 0.25}
methods:
  Free: &free {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03]}
  Penalised: {<<: *free, null_space: penalize}
report:
  title: The null space
  compare: false
