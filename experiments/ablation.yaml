# @package _global_
# What each term of refined buys: the model without it. Add schedule.start=cox to take away the collage. 7 jobs.
defaults:
  - override /process: voronoi
  - override /model: refined
  - override /evaluator: [fidelity, novelty]

samples: 3
seed: 1

evaluator:
  fidelity:
    references: 40

hydra:
  sweeper:
    params:
      schedule.without: null,descriptor,pairs,patches,shape,neighbours,voids
