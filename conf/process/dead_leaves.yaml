# Poisson points on transparent dead leaves: balls, in space.
defaults:
  - poisson
  - _self_
  - override field: dead_leaves

intensity: ${plane_or_space:10000,5000}
