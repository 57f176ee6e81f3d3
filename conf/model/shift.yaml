# @package _global_
# Baseline: the observation itself, shifted at random around its rectangle.
defaults:
  - override /descriptor: none
  - override /schedule: shift
