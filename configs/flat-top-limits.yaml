# Where the flat-topped penalty may not help: other directions of signal, and other ranks.
name: flat-top-limits
seed: 3
replicates: 30
design:
  - {p: 200, n: [100, 500], tau: 0.1, q: 10, signal: [leading, random, trailing], snr: 30}   # the ratio of leading
  - {p: 200, n: [100, 500], tau: 0.1, q: 10, rank: [1, 2, 5, 7]}
methods:
  Proposed: {model: pcsrrr, rank: true_rank, theta: [0, 0.001, 0.003, 0.01, 0.03]}
  Flat top:             # as in flat-top.yaml
    model: pcsrrr
    rank: true_rank
    null_space: penalize
    theta: 0.5
    relax: true
    relax_free_components: [1, 2, 3, 4, 5]
    relax_theta: [0.01, 0.1, 1]
    rule: close
  Wide grids:           # with the means to turn the penalty off
    model: pcsrrr
    rank: true_rank
    null_space: penalize
    theta: [0, 0.5]
    relax: true
    relax_free_components: [1, 2, 3, 4, 5, 7, 10]
    relax_theta: [0, 0.01, 0.1, 1]
    rule: close
  PCR: {model: pcr}
  Oracle:
    model: oracle
    rank: true_rank
    cases:
      - {when: {signal: leading}, components: true_rank}
report:
  title: Limits of the flat-topped penalty
  metrics: [mse_y, tpr, tnr]
  compare: false
