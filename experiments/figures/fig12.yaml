# @package _global_
# Small circles from WPH, without and with the power spectrum.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: circles_small
      model: ergodic,fourier_wph
