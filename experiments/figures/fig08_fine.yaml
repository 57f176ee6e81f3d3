# @package _global_
# The clusters at twice the resolution.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_cluster
      model: ergodic
      descriptor.N: "256"
