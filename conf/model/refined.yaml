# @package _global_
# The default: samples that are hard to tell from the observation's process, and vary as much as it does.
defaults:
  - override /descriptor: wph_adaptive
  - override /schedule: refined

variability: process
