# @package _global_
# A sample of each process.
defaults:
  - figures/_common
  - _self_

samples: 0

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big,turbulent_1,turbulent_2,turbulent_hardcore,turbulent_3,turbulent_cluster
