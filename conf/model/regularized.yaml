# @package _global_
# The full-scale descriptor, kept from copying by a penalty on straying from the start.
defaults:
  - override /descriptor: wph_wide
  - override /schedule: regularized
