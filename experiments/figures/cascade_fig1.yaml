# @package _global_
# Compound Poisson cascades. One field is too noisy to give exponents, so there are ten.
defaults:
  - figures/_common
  - _self_

samples: 0

hydra:
  sweeper:
    params:
      process: cascade
      seed: range(10)
