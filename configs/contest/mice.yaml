# All methods on equal terms: the same splits and folds, and standardised X and Y.
name: contest-mice
seed: 1
replicates: 20          # random splits
data:
  file: data/mice.RData
  x: mice$x
  y: mice$y
  match: order          # the row names are numbers that differ
  n_train: 45
  scale_y: all
  source: >-
    It is in the data folder of the source archive of the CRAN package spls (GPL >= 2).
    Start at https://cran.r-project.org/package=spls
methods:
  Proposed: &proposed {model: pcsrrr, standardize: true, rank: cv}
  Tuned flat top:
    <<: *proposed
    null_space: penalize
    theta: [0.1, 1]
    relax: true
    relax_free_components: [1, 3, 5]
    relax_theta: [0, 0.01, 0.1, 1]
  MLasso:   {model: mlasso, standardize: true}
  MElastic: {model: melastic, standardize: true}
  SRRR:     {model: srrr, standardize: true, rank: cv}
  ERRR:     {model: errr, standardize: true, rank: cv}
  PCR:      {model: pcr, standardize: true}
  PLS:      {model: pls, standardize: true}
  Ridge:    {model: ridge, standardize: true}
  Mean only: {model: mean}
report:
  title: Contest on mice
  metrics: [mspe, selected]
  compare: false
