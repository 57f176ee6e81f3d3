# Independent points.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.Poisson
intensity: 2000  # points per unit area or volume
