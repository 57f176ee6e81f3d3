# @package _global_
# The paper's model against the baselines, on fidelity. At its default length the random search takes
# about as long as ergodic; the others take no time, and more would not change them. 15 jobs.
defaults:
  - override /evaluator: [fidelity, novelty]

samples: 5
seed: 1

evaluator:
  fidelity:
    references: 40

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,turbulent_3
      model: ergodic,random_search,thomas_fit,shift,uniform
