# Matérn clusters on a turbulent flow.
defaults:
  - cluster
  - override field: turbulence
