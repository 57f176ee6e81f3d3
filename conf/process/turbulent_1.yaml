# Poisson I: points on a wide turbulent flow.
defaults:
  - poisson
  - _self_
  - override field: turbulence_wide

intensity: 40000
