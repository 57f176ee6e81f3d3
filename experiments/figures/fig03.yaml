# @package _global_
# The models of Figure 6 without their final jitter.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_2
      model: ergodic,regularized
      schedule.jitter: "0"
