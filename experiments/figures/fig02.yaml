# @package _global_
# Reconstructions of the Cox patterns, with the multiscale schedule.
defaults:
  - figures/_common
  - _self_

samples: 1

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big
      model: reconstruction
