# @package _global_
# refined, the paper's model and the baselines against the truth, by fidelity, novelty and topology. 8 jobs.
defaults:
  - override /evaluator: [fidelity, novelty, topology]

samples: 10
seed: 1

evaluator:
  fidelity:
    references: 40

hydra:
  sweeper:
    params:
      process: voronoi,circles_small
      model: refined,ergodic,random_search,thomas_fit
