# @package _global_
# Triangular leaves, from opaque to nearly clear.
defaults:
  - figures/_common
  - _self_
  - override /process: dead_leaves
  - override /process/field/grain: polygon

samples: 0

hydra:
  sweeper:
    params:
      process.field.alpha: 1,0.7,0.2,0.05
