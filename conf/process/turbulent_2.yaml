# Poisson II: many points on a turbulent flow.
defaults:
  - poisson
  - _self_
  - override field: turbulence

intensity: 19000
