# Points on small circles with Poisson centres.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.Circles
intensity: 2500  # points per unit area
cluster_size: 25  # mean points a circle
radius: 0.0390625  # 10/256
