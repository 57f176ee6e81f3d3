# @package _global_
# One model on patterns of each kind, three observations of each. 15 jobs.
samples: 3

hydra:
  sweeper:
    params:
      process: voronoi,circles_small,circles_big,turbulent_2,thomas
      seed: 0,1,2
