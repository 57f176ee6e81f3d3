# @package _global_
# The regularised model's lambda, against copying and fidelity. 12 jobs.
defaults:
  - override /model: regularized
  - override /evaluator: [fidelity, novelty]

samples: 2

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big
      schedule.terms.penalty.strength: 0,100,1000,10000
