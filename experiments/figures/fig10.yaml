# @package _global_
# The processes that have more than 2,000 points, and so are thinned for topology.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: circles_small,turbulent_3,turbulent_cluster
      model: ergodic
