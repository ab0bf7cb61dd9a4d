# All methods on equal terms: the same splits and folds, and standardised X and Y.
name: contest-yeast
seed: 1
replicates: 30          # random splits
data:
  file: data/yeast.RData
  x: yeast$x
  y: yeast$y
  match: order          # the row names are left from an earlier subset
  n_train: 400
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
  title: Contest on yeast
  metrics: [mspe, selected]
  compare: false
