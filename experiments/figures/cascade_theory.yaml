# @package _global_
# Compound Poisson cascades whose weights are uniform. One field is too noisy to give moments, so there are ten.
defaults:
  - figures/_common
  - _self_

samples: 0

hydra:
  sweeper:
    params:
      process: cascade
      process/field/law: multipliers
      seed: range(10)
