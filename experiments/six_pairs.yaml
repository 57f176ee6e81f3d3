# @package _global_
# Six observations and one sample of each, for any process and model; then `ppgd evaluate --pairs DIR`. 6 jobs.
defaults:
  - override /evaluator: none

samples: 1
report: false

hydra:
  sweeper:
    params:
      seed: range(6)
