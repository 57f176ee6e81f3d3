# @package _global_
# The same descriptor and as many iterations, all at the finest blur.
defaults:
  - figures/_common
  - _self_
  - override /model: reconstruction

samples: 1

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big
      schedule: single_scale
