# Matérn II: a Poisson proposal is kept unless an older one is too near.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.HardCore
intensity: ${plane_or_space:3800,20000}  # proposals per unit area or volume
distance: ${plane_or_space:0.0078125,0.04}  # 2/256 in the plane
