# @package _global_
# The Gaussian field that those discs tend to.
defaults:
  - figures/_common
  - _self_
  - override /process: dead_leaves

samples: 0

hydra:
  sweeper:
    params:
      process/field: gaussian_limit
