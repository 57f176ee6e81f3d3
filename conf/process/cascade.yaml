# Poisson points on an infinitely divisible cascade.
defaults:
  - poisson
  - _self_
  - override field: cascade

intensity: 10000
