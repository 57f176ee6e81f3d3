# Matérn clusters: uniform discs around unseen Poisson parents.
defaults:
  - field: null
  - _self_

_target_: ppgd.processes.MaternCluster
intensity: 13000  # points per unit area
cluster_size: 10  # mean points a parent
radius: 0.0078125  # 2/256
