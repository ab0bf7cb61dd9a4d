# Does cross-validation find the true rank, and what does a wrong rank cost?
name: rank
seed: 1
replicates: 30
design:
  grouped: false
  p: 200
  q: 10
  rank: [2, 3, 5]       # the true rank
  n: [100, 500, 1000]
  tau: 0.1
methods:
  CV: &tuned {model: pcsrrr, rank: [1, 2, 3, 4, 5, 6, 7, 10], theta: [0, 0.001, 0.003, 0.01]}
  CV 1se:  {<<: *tuned, rule: 1se}
  Rank 1:  {<<: *tuned, rank: 1}
  Rank 2:  {<<: *tuned, rank: 2}
  Rank 3:  {<<: *tuned, rank: 3}
  Rank 5:  {<<: *tuned, rank: 5}
  Rank 10: {<<: *tuned, rank: 10}
report:
  title: Choice of rank
  metrics: [rank_found, rank, mse_y, tnr]
