name: everything
replicates: 2
timeout: 120
keep_coefficients: true
design: {grouped: true, p: 24, n: [40, 50], tau: 0.5, rank: 2, n_groups: 4, active_groups: 3}
methods:
  A: {model: pcsrrr, rank: true_rank, theta: [0.1], free_components: [1, 2], scale_y: true,
      relax: true, relax_free_components: [1, 2], relax_theta: [0.01], rule: close,
      cases: [{when: {n: 50}, null_space: penalize}]}
  B: {model: pcr, components: [1, 3], standardize: true, scale_y: true}
  C: {model: pls}
  D: {model: ridge, lams: [1, 10]}
  E: {model: oracle, rank: 2, components: 2}
  F: {estimator: "mine:Shrunk", params: {weight: 1}, files: [groups.csv]}
metrics: {size: {function: "mine:size", heading: Size, better: neither, files: [groups.csv]}}
report:
  metrics: [mse_y, fdr, f1, mcc, angle, size]
  names: {n: Rows}
  tex: {n: $n$}
  aim: To try every key.
  note: A note.
