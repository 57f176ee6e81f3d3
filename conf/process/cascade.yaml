# Poisson points on an infinitely divisible cascade.
defaults:
  - poisson
  - _self_
  - override field: cascade

intensity: ${plane_or_space:10000,5000}
