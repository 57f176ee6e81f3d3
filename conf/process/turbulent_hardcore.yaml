# A Matérn II hard core on a turbulent flow.
defaults:
  - hardcore
  - override field: turbulence
