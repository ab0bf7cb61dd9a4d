name: planted
replicates: 2
design: {generator: planted, x: X.csv, groups: groups.csv, n: 25, active: 4, rank: 2, signal: leading}
methods:
  Proposed: {model: pcsrrr, rank: 2, theta: 0.1, free_components: [1, 2], rule: 1se}
  PCR: {model: pcr}
