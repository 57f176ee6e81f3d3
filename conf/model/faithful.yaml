# @package _global_
# `refined` with more effort, for patterns of lines and lattices: minutes to fit, once.
defaults:
  - override /descriptor: wph_adaptive
  - override /schedule: faithful

variability: process
