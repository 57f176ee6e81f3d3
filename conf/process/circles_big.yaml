# Points on big circles with Poisson centres.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.Circles
intensity: 2000  # points per unit area
cluster_size: 50  # mean points a circle
radius: 0.1
