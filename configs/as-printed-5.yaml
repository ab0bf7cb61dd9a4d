# FITTED TO THE PAPER'S PRINTED FIGURES: no test of the methods. See docs/reproduction.md.
# This is table5.yaml, but MLasso, MElastic and ERRR take the one-standard-error rule, at which
# glmnet predicts by default. That rule was chosen because it gives the printed ranking.
name: as-printed-5
seed: 1
replicates: 100         # random splits
data:
  file: data/chin07.rda
  x: cn                 # objects in that file; the name of a CSV file also works here
  y: ge
  groups: cn@chrome     # the 22 chromosomes
  n_train: 80           # the other 26 samples are the test set
  scale_y: all          # unit variance, computed once from all 106 samples
  source: >-
    It is data/chin07.rda in the source archive of the Bioconductor package lol (GPL-2).
    Current releases of Bioconductor lack it; the last version is lol_1.34.0.tar.gz, of 2019.
    Start at https://bioconductor.org/packages/lol/
cv:
  folds: 5
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1]}
  MLasso:   {model: mlasso, standardize: true, rule: 1se}
  MElastic: {model: melastic, standardize: true, rule: 1se, alpha: [0.2, 0.4, 0.6, 0.8]}
  SRRR:     {model: srrr, rank: 3}
  ERRR:     {model: errr, rank: 3, standardize: true, rule: 1se, alpha: [0.2, 0.4, 0.6, 0.8]}
  Mean only: {model: mean}
report:
  title: Table 5 with settings fitted to the printed figures
  fitted_to_tables: [5]
