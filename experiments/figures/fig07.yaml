# @package _global_
# Ten ergodic samples of Poisson I. Those of Poisson II are the runs of fig06.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_1
      model: ergodic
