# @package _global_
# Poisson II from its power spectrum alone.
defaults:
  - figures/_common
  - _self_

hydra:
  sweeper:
    params:
      process: turbulent_2
      model: fourier
