# Overlapping groups. Each group also holds the first `overlap` columns of the next one,
# and a shared column carries the factors and the signal of both groups.
name: overlap
seed: 1
replicates: 30
design:
  grouped: true
  p: 200
  n: [100, 500]
  tau: 0.2
  overlap: [0, 2, 4]    # of each active group's 8 non-zero rows
methods:
  Overlapping: &proposed {model: pcsrrr, rank: 3, theta: [0, 0.0003, 0.001, 0.003, 0.01, 0.03]}
  Disjoint:  {<<: *proposed, groups: disjoint}   # a shared column stays in one group only
  One group: {<<: *proposed, groups: none}
  SRRR:      {model: srrr, rank: 3}
report:
  title: Overlapping groups
  compare: false
