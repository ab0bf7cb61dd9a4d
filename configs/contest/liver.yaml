# All methods on equal terms: the same splits and folds, and standardised X and Y.
name: contest-liver
seed: 1
replicates: 20          # random splits
data:
  file: data/liver.toxicity.rda
  x: liver.toxicity$gene
  y: liver.toxicity$clinic
  match: order          # the row names are written differently
  n_train: 48
  scale_y: all
  source: >-
    It is in the data folder of the source archive of the Bioconductor package mixOmics (GPL >= 2).
    Start at https://bioconductor.org/packages/mixOmics/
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
  title: Contest on liver
  metrics: [mspe, selected]
  compare: false
