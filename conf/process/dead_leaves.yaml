# Poisson points on transparent dead leaves.
defaults:
  - poisson
  - _self_
  - override field: dead_leaves

intensity: 10000
