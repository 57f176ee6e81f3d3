# @package _global_
# What each term of refined buys on clusters that the stages form: the model without it. 6 jobs.
defaults:
  - override /process: thomas
  - override /model: refined
  - override /evaluator: [fidelity, novelty]

samples: 3
variability: none
seed: 1

schedule:
  start: {copies: false}

evaluator:
  fidelity:
    references: 40

hydra:
  sweeper:
    params:
      schedule.without: null,descriptor,pairs,shape,neighbours,voids
