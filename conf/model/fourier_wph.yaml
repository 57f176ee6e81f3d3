# @package _global_
# The paper's ergodic model, with the power spectrum matched as well.
defaults:
  - override /descriptor: wph
  - override /schedule: fourier_wph
