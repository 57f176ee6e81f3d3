# @package _global_
# The power spectrum alone: the right pair statistics, without the geometry.
defaults:
  - override /descriptor: fourier
  - override /schedule: fourier
