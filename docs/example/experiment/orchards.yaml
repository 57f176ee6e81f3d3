# @package _global_
defaults:
  - override /process: orchard
  - override /descriptor: waves
  - override /evaluator: crowding

samples: 2

hydra:
  sweeper:
    params:
      descriptor.highest: 4,10
