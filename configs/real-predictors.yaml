# Signals planted in real predictors, with every method on equal terms: the same rows and folds,
# standardised X, the true rank, and each method's default grids.
# configs/contest says where to get the four files.
name: real-predictors
seed: 1
replicates: 20
design:
  - &yeast
    generator: planted
    name: yeast                       # binding of 106 transcription factors
    x: data/yeast.RData:x
    n: 150
    q: 6
    rank: 3
    active: 20
    snr: 2
    signal: [random, leading]
  - <<: *yeast
    name: meats                       # near-infrared spectra, 100 channels
    x: data/meats.RData
    predictors: x_*
    n: 150
  - <<: *yeast
    name: chin07                      # copy number in 339 regions, grouped by chromosome
    x: data/chin07.rda:cn
    x_layout: {samples: columns}
    groups: data/chin07.rda:cn@chrome
    n: 80
  - <<: *yeast
    name: wheat                       # 1,279 markers
    x: data/wheat.RData:wheat.X
    n: 150
methods:
  Proposed: &proposed {model: pcsrrr, rank: 3}
  Plain refit: {<<: *proposed, relax: true}
  Tuned flat top:                     # as in the contest
    <<: *proposed
    null_space: penalize
    theta: [0.1, 1]
    relax: true
    relax_free_components: [1, 3, 5]
    relax_theta: [0, 0.01, 0.1, 1]
  MLasso:   {model: mlasso}
  MElastic: {model: melastic}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3}
  Ridge:    {model: ridge}
  PLS:      {model: pls}
report:
  title: Signals planted in real predictors
  metrics: [mse_y, tpr, fdr]
  names: {name: Data, signal: Signal}
  compare: false
