name: paper
replicates: 2
design: {grouped: [false, true], p: 30, n: 40, tau: 0.5}
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.001, 0.01]}
  Relaxed: {model: errr, rank: 3, alpha: [0.5, 1], relax: true, relax_ridge: [0, 0.01]}
  MLasso: {model: mlasso, standardize: true}
  Mean: {model: mean}
