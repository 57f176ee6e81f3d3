# @package _global_
# Baseline: a Thomas cluster process, fitted by minimum contrast.
defaults:
  - override /descriptor: none
  - override /schedule: thomas_fit
