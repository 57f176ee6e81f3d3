# @package _global_
# What the runs of every figure have in common. Figures can share a run because none of them changes it.
defaults:
  - override /evaluator: spectrum

samples: 10
seed: 1  # the first whose Cox observations have about the counts of the paper's Table 1
