name: gaussian
replicates: 2
design: {generator: gaussian, n: 30, p: 10, active: 4, rank: 2, snr: [1, 4], error_df: 5, missing: 0.1}
cv: {validation: 8}
methods:
  SRRR: {model: srrr, rank: true_rank}
  RRR: {model: rrr}
  OLS: {model: ols}
