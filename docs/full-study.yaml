# Every study that the manual quotes, and the manual's pictures: make full-study
studies:
  - ../configs/table1.yaml
  - ../configs/table2.yaml
  - ../configs/table3.yaml
  - ../configs/table4.yaml
  - ../configs/table5.yaml
  - ../configs/sensitivity-noise.yaml
  - ../configs/sensitivity-rank.yaml
  - ../configs/sensitivity-groups.yaml
  - ../configs/sensitivity-direction.yaml
  - ../configs/equal-footing.yaml
  - ../configs/null-space.yaml
  - ../configs/flat-top.yaml
  - ../configs/flat-top-limits.yaml
  - ../configs/relaxed.yaml
  - ../configs/rank.yaml
  - ../configs/overlap.yaml
  - ../configs/real-predictors.yaml
  - ../configs/contest/chin07.yaml
  - ../configs/contest/liver.yaml
  - ../configs/contest/meats.yaml
  - ../configs/contest/mice.yaml
  - ../configs/contest/wheat.yaml
  - ../configs/contest/yeast.yaml
  - ../configs/as-printed.yaml
  - ../configs/as-printed-3-4.yaml
  - ../configs/as-printed-5.yaml
outputs:
  nested-loop.png: {study: [table1, table2, table3, table4], figure: nested-loop}
  sensitivity-noise.png: &ratio
    study: sensitivity-noise
    against: snr
    figure: ratio
    metric: relative_error
    relative_to: Proposed
    figure_width: 15
  sensitivity-groups.png: {<<: *ratio, study: sensitivity-groups, against: wrong_groups}
  sensitivity-direction.png: {<<: *ratio, study: sensitivity-direction}
  sensitivity-rank.png:
    study: sensitivity-rank
    against: fitted_rank
    figure: means
    metric: relative_error
    figure_width: 15
