# Matérn II: a Poisson proposal is kept unless an older one is too near.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.HardCore
intensity: 3800  # proposals per unit area
distance: 0.0078125  # 2/256
