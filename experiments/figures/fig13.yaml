# @package _global_
# Poisson II from the power spectrum, without and with WPH.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_2
      model: fourier,fourier_wph
