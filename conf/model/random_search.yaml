# @package _global_
# Baseline: the classical search, one point at a time, on neighbour distances.
defaults:
  - override /descriptor: none
  - override /schedule: random_search
