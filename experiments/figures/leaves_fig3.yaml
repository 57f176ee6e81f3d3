# @package _global_
# The same discs at five transparencies.
defaults:
  - figures/_common
  - _self_
  - override /process: dead_leaves

samples: 0

hydra:
  sweeper:
    params:
      process.field.alpha: 1,0.7,0.4,0.1,0.01
