# @package _global_
# New patterns like each Cox pattern. Its reconstructions are those of fig02.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big
      model: ergodic,regularized
