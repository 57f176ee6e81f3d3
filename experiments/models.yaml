# @package _global_
# The paper's model against the refined one, on filaments and on rings. 4 jobs.
samples: 3

hydra:
  sweeper:
    params:
      process: voronoi,circles_small
      model: ergodic,refined
