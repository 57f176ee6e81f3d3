# @package _global_
# WPH with energies of local geometry: quick, close samples, on a torus or in any window.
defaults:
  - override /descriptor: wph_adaptive
  - override /schedule: refined
