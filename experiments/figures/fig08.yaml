# @package _global_
# Three fine structures on one kind of flow.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_hardcore,turbulent_3,turbulent_cluster
      model: ergodic,regularized
