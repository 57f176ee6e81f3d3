# @package _global_
# Baseline: as many independent uniform points as the observation has.
defaults:
  - override /descriptor: none
  - override /schedule: uniform
