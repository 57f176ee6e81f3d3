# @package _global_
# An image to lay a disc on.
defaults:
  - figures/_common
  - _self_

samples: 0

hydra:
  sweeper:
    params:
      process: dead_leaves
