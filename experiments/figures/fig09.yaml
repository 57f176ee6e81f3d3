# @package _global_
# The runs of Figures 4 and 8, for their topology.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big,turbulent_hardcore,turbulent_3,turbulent_cluster
      model: ergodic,regularized
