# @package _global_
# Poisson II from the ergodic and the regularised model.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_2
      model: ergodic,regularized
