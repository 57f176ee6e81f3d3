# Poisson III: few points on a turbulent flow.
defaults:
  - poisson
  - _self_
  - override field: turbulence

intensity: 3800
