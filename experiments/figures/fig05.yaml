# @package _global_
# Poisson I, reconstructed and synthesised.
defaults:
  - figures/_common
  - _self_

samples: 1

hydra:
  sweeper:
    params:
      process: turbulent_1
      model: reconstruction,ergodic
