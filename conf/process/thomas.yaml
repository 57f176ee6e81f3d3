# Gaussian clusters around unseen Poisson parents.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.Thomas
intensity: 2000  # points per unit area or volume
cluster_size: 20  # mean points a parent
sigma: 0.015
